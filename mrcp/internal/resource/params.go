package resource

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

const (
	maxValue   = 1024
	maxTimeout = 24 * time.Hour
)

// param is a header field that a resource knows.
type param struct {
	name     string
	fallback string
	check    func(value string) (status int)
	// once marks a field that applies to one request only, and is not a session
	// parameter.
	once bool
}

// genericParams follows RFC 4463 5.4 and RFC 6787 6.2. This server fetches
// nothing, so any caching or fetching policy is met.
var genericParams = []param{
	{name: wire.ActiveIDs, check: anything, once: true},
	{name: wire.ContentType, check: anything, once: true},
	{name: "Content-Id", check: anything, once: true},
	{name: "Content-Base", check: anything, once: true},
	{name: "Content-Location", check: anything, once: true},
	{name: "Content-Encoding", check: only("identity"), once: true},
	{name: "Proxy-Sync-Id", check: anything, once: true},
	{name: "Accept", check: ignored, once: true},
	{name: "Accept-Charset", check: acceptsUTF8, once: true},
	{name: "Cache-Control", check: anything},
	{name: "Fetch-Timeout", fallback: "10000", check: milliseconds},
	{name: "Logging-Tag", check: anything},
}

// values holds parameter values by param.name.
type values map[string]string

func (v values) duration(name string) time.Duration {
	n, _ := strconv.ParseInt(v[name], 10, 64)
	return time.Duration(n) * time.Millisecond
}

func (v values) flag(name string) bool { return strings.EqualFold(v[name], "true") }

// params are the parameters of one resource in one session.
type params struct {
	table   []param
	session values
	version int
}

func newParams(version int, own []param) *params {
	p := &params{table: slices.Concat(genericParams, own), session: values{}, version: version}
	for _, spec := range p.table {
		p.session[spec.name] = spec.fallback
	}
	return p
}

func (p *params) find(name string) (param, bool) {
	i := slices.IndexFunc(p.table, func(spec param) bool { return strings.EqualFold(spec.name, name) })
	if i < 0 {
		return param{}, false
	}
	return p.table[i], true
}

// read returns the session's values, overridden by the request's valid fields.
// It also returns either a success status, or a refusal that lists the invalid
// fields.
func (p *params) read(req *wire.Message) (values, int, *refusal) {
	v := maps.Clone(p.session)
	faults := map[int][]wire.Field{}
	for _, f := range req.Header {
		status := wire.StatusUnsupportedField
		spec, known := p.find(f.Name)
		switch {
		case known && len(f.Value) > maxValue && !spec.once:
			status = wire.StatusUnsupportedValue
		case known:
			status = spec.check(f.Value)
		}
		if status == wire.StatusOK {
			v[spec.name] = f.Value
		} else {
			faults[status] = append(faults[status], f)
		}
	}
	// The order of precedence is that of RFC 6787 6.1.1.
	ranked := []int{wire.StatusIllegalValue, wire.StatusUnsupportedField, wire.StatusUnsupportedValue}
	for _, status := range ranked {
		if faults[status] != nil {
			return v, 0, refuse(status, slices.Concat(faults[ranked[0]], faults[ranked[1]], faults[ranked[2]])...)
		}
	}
	if faults[wire.StatusIgnored] != nil {
		return v, wire.StatusIgnored, nil
	}
	return v, wire.StatusOK, nil
}

// set answers SET-PARAMS. In version 1, the valid fields of a refused request
// still take effect (RFC 4463 7.6).
func (p *params) set(req *wire.Message, checkLanguage func(string) error) *wire.Message {
	v, status, refused := p.read(req)
	if tag := req.Header.Get(language); runCheck(checkLanguage, tag) != nil {
		if refused == nil {
			refused = refuse(wire.StatusUnsupportedValue)
		}
		v[language], refused.fields = p.session[language], append(refused.fields, field(language, tag))
	}
	for _, spec := range p.table {
		if !spec.once && (refused == nil || p.version == 1) {
			p.session[spec.name] = v[spec.name]
		}
	}
	if refused != nil {
		if p.version == 1 && refused.status == wire.StatusUnsupportedValue { // Version 1 allows only 403 and 404 here.
			refused.status = wire.StatusUnsupportedField
		}
		return refused.to(req)
	}
	for _, spec := range p.table[len(genericParams):] {
		if _, given := req.Header.Lookup(spec.name); given && spec.once {
			status = wire.StatusIgnored
		}
	}
	return req.Reply(status)
}

// get answers GET-PARAMS.
func (p *params) get(req *wire.Message) *wire.Message {
	var found, unknown []wire.Field
	for _, f := range req.Header {
		if spec, ok := p.find(f.Name); ok && !spec.once {
			found = append(found, field(spec.name, p.session[spec.name]))
		} else {
			unknown = append(unknown, field(f.Name, ""))
		}
	}
	if unknown != nil {
		return req.Reply(wire.StatusUnsupportedField, unknown...)
	}
	for _, spec := range p.table {
		if len(req.Header) == 0 && !spec.once && p.session[spec.name] != "" {
			found = append(found, field(spec.name, p.session[spec.name]))
		}
	}
	return req.Reply(wire.StatusOK, found...)
}
