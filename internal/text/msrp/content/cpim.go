package content

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/textproto"
	"slices"
	"strings"
)

const (
	coreNamespace = "urn:ietf:params:cpim-headers:"
	maxCPIMFields = 100
)

// The fields of RFC 3862 4, by whether they may be repeated (RFC 4975 13).
var (
	singleFields   = []string{"From", "DateTime", "Subject", "Require"}
	repeatedFields = []string{"To", "cc", "NS"}
)

// unwrap returns what a message/cpim body holds (RFC 3862 2).
func unwrap(body []byte) (entity, error) {
	fields := cpimFields{namespaces: map[string]string{"": coreNamespace}}
	for n := 0; ; n++ {
		line, rest, ok := bytes.Cut(body, []byte("\n"))
		if !ok || n > maxCPIMFields {
			return entity{}, malformed(typeCPIM, fmt.Errorf("an empty line must follow its fields, which are %d at most", maxCPIMFields))
		}
		text := strings.TrimSuffix(string(line), "\r")
		// The example of RFC 4975 11.4 has no empty line here, and some clients follow it.
		if strings.HasPrefix(strings.ToLower(text), "content-type:") {
			break
		}
		body = rest
		if text == "" {
			break
		}
		if err := fields.add(text); err != nil {
			return entity{}, err
		}
	}
	if err := fields.checkRequired(); err != nil {
		return entity{}, err
	}
	r := bufio.NewReader(bytes.NewReader(body))
	header, err := textproto.NewReader(r).ReadMIMEHeader()
	if err != nil {
		return entity{}, malformed("the content of "+typeCPIM, err)
	}
	body, _ = io.ReadAll(r) // It reads from memory.
	return entity{header.Get("Content-Type"), header.Get("Content-Transfer-Encoding"), body}, nil
}

type cpimFields struct {
	namespaces map[string]string // by prefix
	seen       []string
	required   string
}

// core returns a field's name in the core namespace, or "" if it is not a core
// field (RFC 3862 3.4).
func (f *cpimFields) core(name string) string {
	prefix, local, ok := strings.Cut(name, ".")
	if !ok {
		prefix, local = "", name
	}
	if f.namespaces[prefix] == coreNamespace && (slices.Contains(singleFields, local) || slices.Contains(repeatedFields, local)) {
		return local
	}
	return ""
}

func (f *cpimFields) add(line string) error {
	name, value, ok := strings.Cut(line, ":")
	if !ok {
		return malformed(typeCPIM, fmt.Errorf("%.40q is no field", line))
	}
	name = f.core(name)
	switch {
	case name == "NS":
		prefix, uri, ok := strings.Cut(value, "<")
		if !ok {
			return malformed(typeCPIM, errors.New("NS needs a <URI>"))
		}
		f.namespaces[strings.TrimSpace(prefix)] = strings.TrimSuffix(strings.TrimSpace(uri), ">")
	case !slices.Contains(singleFields, name):
	case slices.Contains(f.seen, name):
		return malformed(typeCPIM, fmt.Errorf("%s is there twice", name))
	case name == "Require":
		f.required = value
		fallthrough
	default:
		f.seen = append(f.seen, name)
	}
	return nil
}

// checkRequired returns an error if Require names a field that is not understood
// (RFC 3862 3.5).
func (f *cpimFields) checkRequired() error {
	for name := range strings.SplitSeq(f.required, ",") {
		name = strings.TrimSpace(name)
		if name != "" && f.core(name) == "" {
			return unsupported(fmt.Sprintf("the message requires %.40q, which is not known", name))
		}
	}
	return nil
}
