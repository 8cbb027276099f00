package wmsp

import (
	"net/http"
	"slices"
	"strings"
)

// IsRequest reports whether r comes from a client of this protocol.
func IsRequest(r *http.Request) bool {
	_, ok := parseAgent(r.UserAgent())
	return ok
}

// The features of the Supported header (2.2.1.7).
const (
	featureSpeed      = "com.microsoft.wm.fastcache"
	featurePrediction = "com.microsoft.wm.predstrm"
	featurePairs      = "com.microsoft.wm.srvppair"
	featureSwitch     = "com.microsoft.wm.sswitch"
	featureProfile    = "com.microsoft.wm.startupprofile"
)

// kind is a type of request (2.2.2).
type kind string

const (
	kindDescribe     kind = "Describe"
	kindContentInfo  kind = "GetContentInfo"
	kindKeepAlive    kind = "KeepAlive"
	kindLog          kind = "Log"
	kindPipeline     kind = "Pipeline"
	kindPlay         kind = "Play"
	kindNextEntry    kind = "PlayNextEntry"
	kindSelectStream kind = "SelectStream"
	kindSendEvent    kind = "SendEvent"
	kindStop         kind = "Stop"
	kindInvalid      kind = "invalid"
)

// request is what a server needs of a client's request.
type request struct {
	kind      kind
	agent     agent
	pragma    pragma
	supported pragma // nil if there is no such header
}

func parseRequest(r *http.Request) (request, bool) {
	agent, ok := parseAgent(r.UserAgent())
	req := request{agent: agent, pragma: parsePragma(r.Header.Values("Pragma"))}
	req.kind = classify(r, req.pragma)
	if headers := r.Header.Values("Supported"); headers != nil && agent.major >= 9 {
		req.supported = parsePragma(headers)
	}
	return req, ok
}

// classify returns the request's type. It is kindInvalid if the request has the
// marks of several types, or the wrong method for its type.
func classify(r *http.Request, p pragma) kind {
	if r.Method == http.MethodOptions {
		return kindKeepAlive
	}
	contentType, _, _ := strings.Cut(strings.ToLower(r.Header.Get("Content-Type")), ";")
	contentType = strings.TrimSpace(contentType)
	get, post := r.Method == http.MethodGet, r.Method == http.MethodPost
	// Media Foundation sends stream-offset in a Describe, so only xPlayStrm counts.
	plays, nextEntry := p.is("xplaystrm", 1), p.has("xplaynextentry")
	found := kindDescribe
	for _, c := range []struct {
		kind         kind
		marked, fits bool
	}{
		{kindPlay, plays, get},
		{kindNextEntry, nextEntry, get},
		{kindPipeline, p.has("pipeline-request"), get && r.ProtoAtLeast(1, 1)},
		{kindSelectStream, p.has(switchEntry) && !plays && !nextEntry, get || post},
		{kindKeepAlive, p.has("xkeepaliveinpause"), post},
		{kindStop, p.has("xstopstrm"), post},
		{kindLog, p.has(logLine) || contentType == "application/x-wms-logstats", post},
		{kindSendEvent, contentType == "application/x-wms-sendevent", post},
		{kindContentInfo, contentType == "application/x-wms-getcontentinfo", post},
	} {
		if c.marked && (!c.fits || found != kindDescribe) {
			return kindInvalid
		} else if c.marked {
			found = c.kind
		}
	}
	if found == kindDescribe && !get {
		return kindInvalid
	}
	return found
}

func (r request) supports(feature string) bool { return r.supported.has(feature) }

// fromVLC reports whether the client is VLC, by the start of its GUID.
func (r request) fromVLC() bool { return strings.HasPrefix(r.pragma["xclientguid"], "{0xbabac001") }

// fromFFmpeg reports whether the client is FFmpeg, by the missing line break
// after the last token of its Play.
func (r request) fromFFmpeg() bool {
	return strings.HasSuffix(r.pragma["stream-time"], "Connection: Close")
}

// repeatsHeader reports whether the client, after xResetStrm, needs the header a
// second time as a change of stream (3.2.5.6).
func (r request) repeatsHeader() bool {
	return r.agent.major < 7 && (r.agent.token == agentPlayer && r.pragma.is("request-context", 2) ||
		r.agent.token == agentServer && r.pragma.is("request-context", 3))
}

// preferred sorts challenges by the client's X-Accept-Authentication (3.2.5.1).
// Schemes that it does not list come last.
func preferred(challenges []string, header http.Header) []string {
	accepted := strings.FieldsFunc(strings.Join(header.Values("X-Accept-Authentication"), ","), func(r rune) bool { return r == ',' || r == ' ' })
	rank := func(challenge string) int {
		scheme, _, _ := strings.Cut(challenge, " ")
		if i := slices.IndexFunc(accepted, func(s string) bool { return strings.EqualFold(s, scheme) }); i >= 0 {
			return i
		}
		return len(accepted)
	}
	return slices.SortedStableFunc(slices.Values(challenges), func(a, b string) int { return rank(a) - rank(b) })
}
