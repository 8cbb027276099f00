package wmsp

import (
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The client tokens of User-Agent (2.2.1.8).
const (
	agentPlayer = "nsplayer"
	agentServer = "nsserver"
)

var agentPattern = regexp.MustCompile(`(?i)\b(NSPlayer|NSServer|WMCacheProxy)/(\d{1,4})(?:\.(\d{1,4}))?`)

// agent is the kind and version of a client.
type agent struct {
	token        string // in lower case
	major, minor int
}

func parseAgent(header string) (agent, bool) {
	m := agentPattern.FindStringSubmatch(header)
	if m == nil {
		return agent{}, false
	}
	a := agent{token: strings.ToLower(m[1])}
	a.major, _ = strconv.Atoi(m[2])
	a.minor, _ = strconv.Atoi(m[3])
	return a, true
}

// takesMetadata reports whether the client expects $M. Older ones fail on it.
func (a agent) takesMetadata() bool { return a.major >= 9 }

// needsKeepAlive reports whether the client may be MPlayer, which calls itself 4.1.
func (a agent) needsKeepAlive() bool { return a.token == agentPlayer && a.major < 5 }

// needsPadding reports whether packets must keep their full size (2.2.3.3).
func (a agent) needsPadding() bool { return a.token == agentServer && a.major < 5 }

// takesAllStreams reports whether a Play with no selection selects all (3.2.5.6).
func (a agent) takesAllStreams() bool {
	return a.token == agentServer && (a.major < 5 || a.major == 5 && a.minor == 0)
}

// IsRequest reports whether r comes from a client of this protocol.
func IsRequest(r *http.Request) bool {
	_, ok := parseAgent(r.UserAgent())
	return ok
}

// kind is a type of request (2.2.2).
type kind string

const (
	kindDescribe kind = "Describe"
	kindPlay     kind = "Play"
	kindOther    kind = "other"
)

// request is what a server needs of a client's request.
type request struct {
	kind   kind
	agent  agent
	pragma pragma
}

func parseRequest(r *http.Request) (request, bool) {
	agent, ok := parseAgent(r.UserAgent())
	req := request{kind: kindDescribe, agent: agent, pragma: parsePragma(r.Header.Values("Pragma"))}
	// Media Foundation sends stream-offset in a Describe, so only xPlayStrm counts.
	switch p := req.pragma; {
	case r.Method != http.MethodGet, p.has("xplaynextentry"), p.has("pipeline-request"), p.has("xstopstrm"):
		req.kind = kindOther
	case p.is("xplaystrm", 1):
		req.kind = kindPlay
	case p.has(switchEntry): // 2.2.2.1: a Describe selects nothing
		req.kind = kindOther
	}
	return req, ok
}

// repeatsHeader reports whether a client that is told of a reset session needs
// the header a second time, as a change of stream (3.2.5.6).
func (r request) repeatsHeader() bool {
	return r.agent.major < 7 && (r.agent.token == agentPlayer && r.pragma.is("request-context", 2) ||
		r.agent.token == agentServer && r.pragma.is("request-context", 3))
}

// preferred puts challenges in the order of the schemes that a client accepts
// (3.2.5.1). Those that it did not name come last.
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
