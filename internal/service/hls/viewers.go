package hls

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

// maxViewers bounds those that are listed for a point. More can watch.
const maxViewers = 1024

// Viewer is an address, user agent and user that has lately fetched a point's playlist
// or segments.
type Viewer struct {
	// Peer has the port of the first request.
	Peer  bridge.Peer
	Since time.Time
	seen  time.Time
}

type viewerKey struct {
	address     netip.Addr
	agent, user string
}

type viewers map[viewerKey]Viewer

// patience is how long a viewer stays listed with no request.
func (s *session) patience() time.Duration { return max(10*time.Second, 3*s.target) }

// see notes a request. The caller holds the mutex.
func (s *session) see(peer bridge.Peer) {
	now, key := time.Now(), viewerKey{peer.Address.Addr(), peer.Agent, peer.User}
	if now.Unix() != s.asked.Unix() {
		s.forget()
	}
	s.asked = now
	v, known := s.viewers[key]
	if !known {
		if len(s.viewers) == maxViewers {
			return
		}
		v = Viewer{Peer: peer, Since: now}
		s.log.Info("player joined", "player", peer)
	}
	v.seen = now
	s.viewers[key] = v
}

func (s *session) forget() {
	maps.DeleteFunc(s.viewers, func(_ viewerKey, v Viewer) bool { return awake.Since(v.seen) > s.patience() })
}

// Viewers lists those of a point, oldest first.
func (s *Server) Viewers(point string) []Viewer {
	current, _ := s.sessionsOf(point)
	if current == nil {
		return nil
	}
	current.mu.Lock()
	defer current.mu.Unlock()
	if current.ended {
		return nil
	}
	current.forget()
	return slices.SortedFunc(maps.Values(current.viewers), func(a, b Viewer) int { return a.Since.Compare(b.Since) })
}
