package push

import (
	"errors"
	"fmt"
	"net/netip"
	"sync"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	maxSessions = 1024
	// maxIdlePerHost bounds the sessions of one address that are not streaming.
	maxIdlePerHost = 64
)

var errEvicted = fmt.Errorf("the idle session made room for a new one: the limits are %d sessions, and %d idle ones for an address",
	maxSessions, maxIdlePerHost)

// table holds the sessions by push-id. It takes no session's lock.
type table struct {
	mu      sync.Mutex
	entries map[string]*entry
	clock   uint64
	closed  bool
}

type entry struct {
	session *session
	point   string // as bridge.FoldName returns it
	host    netip.Prefix
	// idleSince orders the idle sessions, and is zero while a PushStart runs.
	idleSince uint64
}

func newTable() *table { return &table{entries: make(map[string]*entry)} }

// find returns the session on point that one of ids names, or nil.
func (t *table) find(ids []string, point string) *session {
	point = bridge.FoldName(point)
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, id := range ids {
		if e := t.entries[id]; e != nil && e.point == point {
			return e.session
		}
	}
	return nil
}

func (t *table) has(id string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.entries[id] != nil
}

// add inserts a new session. At a limit it evicts the session that has been idle
// for longest, which the caller must end. Refusing instead would let abandoned
// setups lock an encoder out.
func (t *table) add(s *session) (evicted *session, err error) {
	address := s.peer.Address.Addr()
	host := netip.PrefixFrom(address, min(address.BitLen(), 64)).Masked() // an IPv6 host has a /64
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return nil, errShutdown
	}
	if t.entries[s.id] != nil {
		return nil, errors.New("another PushSetup has just taken the push-id")
	}
	if oldest, n := t.idle(func(e *entry) bool { return e.host == host }); n >= maxIdlePerHost {
		evicted = oldest.session
	} else if len(t.entries) >= maxSessions {
		oldest, n = t.idle(func(*entry) bool { return true })
		if n == 0 {
			return nil, fmt.Errorf("the server has reached its limit of %d push sessions", maxSessions)
		}
		evicted = oldest.session
	}
	if evicted != nil {
		delete(t.entries, evicted.id)
	}
	t.clock++
	t.entries[s.id] = &entry{session: s, point: bridge.FoldName(s.name), host: host, idleSince: t.clock}
	return evicted, nil
}

// idle counts the idle sessions that match, and returns the oldest.
func (t *table) idle(match func(*entry) bool) (oldest *entry, n int) {
	for _, e := range t.entries {
		if e.idleSince != 0 && match(e) {
			n++
			if n == 1 || e.idleSince < oldest.idleSince {
				oldest = e
			}
		}
	}
	return oldest, n
}

// mark records whether s is streaming, and reports whether it is still in the
// table.
func (t *table) mark(s *session, streaming bool) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.entries[s.id]
	if e == nil || e.session != s {
		return false
	}
	t.clock++
	e.idleSince = t.clock
	if streaming {
		e.idleSince = 0
	}
	return true
}

func (t *table) remove(s *session) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if e := t.entries[s.id]; e != nil && e.session == s {
		delete(t.entries, s.id)
	}
}

// close refuses new sessions from now on, and returns the existing ones.
func (t *table) close() []*session {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.closed = true
	var all []*session
	for _, e := range t.entries {
		all = append(all, e.session)
	}
	return all
}
