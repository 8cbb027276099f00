package push

import (
	"fmt"
	"net/http"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// maxLocationSize bounds the URL of a redirect.
const maxLocationSize = 4 << 10

// reply is a response that the server sends, to a PushSetup or a PushStart.
type reply struct {
	status     int
	cause      error // why the request failed; its text is sent to the peer
	id         string
	location   string
	challenges []string
}

func accepted(id string) *reply { return &reply{status: http.StatusNoContent, id: id} }

func refusal(status int, cause error) *reply { return &reply{status: status, cause: cause} }

// marshal formats the response itself, since encoders match header names
// case-sensitively and net/http would send "Www-Authenticate". idle is the
// Idle-Timeout.
func (a *reply) marshal(http11, keepAlive bool, idle time.Duration) []byte {
	version, connection := "HTTP/1.0", "close"
	if http11 {
		version = "HTTP/1.1"
	}
	if keepAlive {
		connection = "keep-alive"
	}
	b := fmt.Appendf(nil, "%s %d %s\r\n", version, a.status, http.StatusText(a.status))
	field := func(name, value string) { b = fmt.Appendf(b, "%s: %s\r\n", name, value) }
	field("Server", framing.ServerName)
	field("Date", time.Now().UTC().Format(http.TimeFormat))
	field("Cache-Control", "no-cache")
	field("Pragma", fmt.Sprintf("no-cache, timeout=%d", idle.Milliseconds()))
	field("Connection", connection)
	if a.id != "" {
		field("Set-Cookie", idCookie+"="+a.id)
	}
	if a.location != "" {
		field("Location", inbound.Printable(a.location, maxLocationSize))
	}
	for _, challenge := range a.challenges {
		field("WWW-Authenticate", inbound.Printable(challenge, maxHeadSize))
	}
	var text string
	if a.cause != nil {
		text = inbound.Printable(a.cause.Error(), maxReasonSize) + "\n"
		field("Content-Type", "text/plain; charset=utf-8")
	}
	return fmt.Appendf(b, "Content-Length: %d\r\n\r\n%s", len(text), text)
}
