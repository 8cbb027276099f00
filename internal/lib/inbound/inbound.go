// Package inbound validates and cleans what every protocol's server takes from a request:
// the point's name, the peer's address, and untrusted text.
package inbound

import (
	"net/netip"
	"strings"
	"unicode"

	"github.com/wmbridge/wmbridge/bridge"
)

// RootPoint is the point of a request with no path. Some encoders send those.
const RootPoint = "live"

const maxAgentLength = 128

// PointName returns the point that a URL's path names. Doubled slashes count
// as one.
func PointName(path string) (string, error) {
	segments := strings.FieldsFunc(path, func(r rune) bool { return r == '/' })
	if len(segments) == 0 {
		return RootPoint, nil
	}
	return bridge.CleanName(strings.Join(segments, "/"))
}

// Peer describes the other end of a connection.
func Peer(protocol, address, agent string) bridge.Peer {
	parsed, _ := netip.ParseAddrPort(address) // a pipe has none, and gets the zero value
	return bridge.Peer{
		Protocol: protocol,
		Address:  netip.AddrPortFrom(parsed.Addr().Unmap(), parsed.Port()),
		Agent:    Printable(agent, maxAgentLength),
	}
}

// Printable makes text from the network fit for one line of a log, a header or
// a terminal, and cuts it to limit bytes.
func Printable(s string, limit int) string {
	s = strings.ToValidUTF8(s[:min(len(s), limit)], "")
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s))
}
