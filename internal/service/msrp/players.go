package msrp

import (
	"net/netip"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// Player is a session that has a connection. Its address is that connection's, and so
// a relay's if there is one.
type Player struct {
	Peer  bridge.Peer
	Since time.Time
	Skips int // times that it was so far behind that it missed cues
}

// Players returns a point's sessions, the oldest first.
func (s *Service) Players(point string) (players []Player) {
	for _, m := range s.membersOf(point) {
		if address, ok := m.now().session.Remote(); ok {
			peer := bridge.Peer{Protocol: Protocol, Address: address, Agent: m.peer.Agent, User: m.userName()}
			players = append(players, Player{peer, m.since, int(m.skips.Load())})
		}
	}
	slices.SortFunc(players, func(a, b Player) int { return a.Since.Compare(b.Since) })
	return players
}

// Disconnect ends a point's sessions at an address, and reports whether there were any.
func (s *Service) Disconnect(point string, address netip.AddrPort) (found bool) {
	for _, m := range s.membersOf(point) {
		session := m.now().session
		if remote, ok := session.Remote(); ok && remote == address {
			m.end(errOperator)
			session.HangUp()
			found = true
		}
	}
	return found
}
