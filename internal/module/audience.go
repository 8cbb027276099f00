package module

import (
	"errors"
	"net/netip"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

// Audience describes the players of one protocol. The API, the metrics and the dashboard
// know protocols only from this. Any of its functions may be nil.
type Audience struct {
	// Protocol is the bridge.Peer.Protocol of the players, and Label is what people see.
	Protocol, Label string
	// Players lists those of a point's players that the server can't see by itself. It
	// already lists each reader with bridge.RolePlayer, and whoever has a file open.
	Players func(point string) []Player
	// Disconnect ends a point's player at an address, and reports whether there was one.
	// It is nil if the protocol has no lasting connection.
	Disconnect func(point string, address netip.AddrPort) bool
	// Links returns the URLs at which a point with these settings can be played.
	Links func(config.Point) []Link
	// Join answers the SDP offer that an operator has posted to
	// /api/points/POINT/PROTOCOL on the admin port.
	Join func(point, offer string, from Operator) (answer string, err error)
}

// Errors of Audience.Join wrap these where they apply.
var (
	ErrBadOffer = errors.New("the offer is not acceptable")
	ErrFull     = errors.New("there is no room for another session")
)

// Player is one member of an audience.
type Player struct {
	Peer  bridge.Peer
	Since time.Time
	// Skips counts the times that it fell so far behind that it missed something.
	Skips int
	Slow  bool
	// File is what a player of a directory plays.
	File string
}

// Link describes the URL Scheme://HOST:Port/POINT followed by Suffix. The host is left
// to the dashboard, which knows the name by which its browser reaches the server.
type Link struct {
	Label  string
	Scheme string
	Port   int
	// TLSPort, if not zero, serves the same link with an "s" after the scheme.
	TLSPort int
	Suffix  string
}

// Operator is someone who has logged in on the admin port.
type Operator struct {
	Peer  bridge.Peer
	Grant auth.Grant
	// Host is the name or address by which the operator has reached this server.
	Host string
}
