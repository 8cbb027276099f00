package wmsp

import (
	"net/http"
	"regexp"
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

// pragma holds the tokens of all Pragma headers, by their names in lower case.
type pragma map[string]string

func parsePragma(headers []string) pragma {
	p := make(pragma)
	for _, header := range headers {
		quoted := false
		tokens := strings.FieldsFunc(header, func(r rune) bool {
			quoted = quoted != (r == '"')
			return r == ',' && !quoted
		})
		for _, token := range tokens {
			name, value, _ := strings.Cut(token, "=")
			name, value = strings.ToLower(strings.TrimSpace(name)), strings.Trim(value, " \t\"")
			if before, ok := p[name]; ok && name == "stream-switch-entry" {
				value = before + " " + value
			}
			p[name] = value
		}
	}
	return p
}

func (p pragma) has(name string) bool {
	_, ok := p[name]
	return ok
}

// number reads the digits that a value starts with. FFmpeg runs its next header
// into the last token, as in "stream-time=0Connection: Close".
func (p pragma) number(name string) (uint32, bool) {
	value := p[name]
	digits := value[:len(value)-len(strings.TrimLeft(value, "0123456789"))]
	n, err := strconv.ParseUint(digits, 10, 32)
	return uint32(n), err == nil
}

func (p pragma) is(name string, want uint32) bool {
	n, ok := p.number(name)
	return ok && n == want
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
	}
	return req, ok
}

// repeatsHeader reports whether a client that is told of a reset session needs
// the header a second time, as a change of stream (3.2.5.6).
func (r request) repeatsHeader() bool {
	return r.agent.major < 7 && (r.agent.token == agentPlayer && r.pragma.is("request-context", 2) ||
		r.agent.token == agentServer && r.pragma.is("request-context", 3))
}
