package wmsp

import (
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

// takesPairs reports whether the client supports $P (product note 57).
func (a agent) takesPairs() bool { return a.major >= 9 }

// followsPlaylists reports whether the client handles a change of entry as in
// 3.2.4.2. FFmpeg, VLC and MPlayer, which claim older versions, do not.
func (a agent) followsPlaylists() bool { return a.major >= 9 }

// needsKeepAlive reports whether the client may be MPlayer, which calls itself 4.1.
func (a agent) needsKeepAlive() bool { return a.token == agentPlayer && a.major < 5 }

// needsPadding reports whether packets must keep their full size (2.2.3.3).
func (a agent) needsPadding() bool { return a.token == agentServer && a.major < 5 }

// takesAllStreams reports whether a Play with no selection selects all (3.2.5.6).
func (a agent) takesAllStreams() bool {
	return a.token == agentServer && (a.major < 5 || a.major == 5 && a.minor == 0)
}
