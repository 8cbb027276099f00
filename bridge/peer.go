package bridge

import (
	"fmt"
	"log/slog"
	"net/netip"
)

// Peer is an encoder or a player.
type Peer struct {
	Protocol string         // "push", "pull", "file", "mmsh", "rtsp"
	Address  netip.AddrPort // zero for a file
	Agent    string         // its User-Agent, which is untrusted text
	User     string         // the name that it has logged in with, if the server knows it
}

// String names the peer in an error.
func (p Peer) String() string { return fmt.Sprintf("%s %s", p.Protocol, p.Address) }

// LogValue names the peer in the log.
func (p Peer) LogValue() slog.Value {
	if !p.Address.IsValid() {
		return slog.GroupValue(slog.String("protocol", p.Protocol), slog.String("agent", p.Agent))
	}
	attrs := []slog.Attr{slog.String("protocol", p.Protocol), slog.String("address", p.Address.String()), slog.String("agent", p.Agent)}
	if p.User != "" {
		attrs = append(attrs, slog.String("user", p.User))
	}
	return slog.GroupValue(attrs...)
}

// Action is what a peer wants to do with a point.
type Action string

// The actions.
const (
	Push Action = "push"
	Play Action = "play"
)

// Request is a peer's request to use a point, with the login that it sent. The login is in
// the form that HTTP and RTSP share.
type Request struct {
	Peer   Peer
	Action Action
	Point  string

	Method        string
	URI           string // as on the request line
	Authorization string // the header's value
}

// Gate decides who may use a point.
type Gate interface {
	// Admit returns nil to let the request in, a *LoginError to ask for a
	// login, and any other error to refuse it.
	Admit(Request) error
}

// LoginError asks a peer to log in.
type LoginError struct {
	// Challenges are values for WWW-Authenticate, the preferred one first.
	Challenges []string
	// Reason says what was wrong with the login. It is empty if none was sent.
	Reason string
}

func (e *LoginError) Error() string {
	if e.Reason == "" {
		return "a login is needed"
	}
	return "login failed: " + e.Reason
}
