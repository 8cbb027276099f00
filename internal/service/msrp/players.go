package msrp

import (
	"net/netip"
	"slices"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
)

// Players returns those of a point's sessions that have a connection, the oldest first.
// The address of a session that goes through a relay is the relay's.
func (s *Server) Players(point string) (players []module.Player) {
	for _, p := range s.participantsOf(point) {
		if address, ok := p.current().session.Remote(); ok {
			peer := bridge.Peer{Protocol: Protocol, Address: address, Agent: p.peer.Agent, User: p.userName()}
			players = append(players, module.Player{Peer: peer, Since: p.since, Skips: int(p.skips.Load())})
		}
	}
	slices.SortFunc(players, func(a, b module.Player) int { return a.Since.Compare(b.Since) })
	return players
}

// Disconnect ends a point's sessions at an address, and reports whether there were any.
// A relay's connection may carry the sessions of other points, and those stay.
func (s *Server) Disconnect(point string, address netip.AddrPort) (found bool) {
	for _, p := range s.participantsOf(point) {
		session := p.current().session
		if remote, ok := session.Remote(); ok && remote == address {
			p.end(errOperator)
			session.HangUp()
			found = true
		}
	}
	return found
}
