package hls

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

// maxViewers bounds the viewers that are listed for a point. More can watch.
const maxViewers = 1024

// Viewer is an address, user agent and user that has recently fetched a point's playlist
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

// viewerTimeout is how long a viewer stays listed with no request.
func (s *session) viewerTimeout() time.Duration { return max(10*time.Second, 3*s.target) }

// noteViewer records a request. The caller holds the mutex.
func (s *session) noteViewer(peer bridge.Peer) {
	now, key := time.Now(), viewerKey{peer.Address.Addr(), peer.Agent, peer.User}
	if now.Unix() != s.lastRequest.Unix() {
		s.expireViewers()
	}
	s.lastRequest = now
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

func (s *session) expireViewers() {
	maps.DeleteFunc(s.viewers, func(_ viewerKey, v Viewer) bool { return awake.Since(v.seen) > s.viewerTimeout() })
}

// Viewers lists the viewers of a point, oldest first.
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
	current.expireViewers()
	return slices.SortedFunc(maps.Values(current.viewers), func(a, b Viewer) int { return a.Since.Compare(b.Since) })
}
