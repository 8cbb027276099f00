package wmsp

import (
	"container/list"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/evict"
)

const (
	// closeGrace is how long a request waits for the previous Play's end to be
	// noticed.
	closeGrace = 500 * time.Millisecond
	// Beyond maxIdleSessions, a session of the address with the most is evicted.
	// Its client then gets xResetStrm. Streaming sessions are bounded by the
	// limit on connections.
	maxIdleSessions = 4096
)

var errStreaming = refusal(http.StatusForbidden, errors.New("the session of this client-id is already streaming"))

// session is the state of one client-id (3.2.1). A Describe acquires it briefly,
// and a Play until it ends. Other requests use it without acquiring it.
type session struct {
	id     uint32
	serial uint64 // names it in the access log
	owner  owner

	entry    atomic.Uint32 // the playlist-gen-id of the latest header
	onDemand atomic.Bool
	// These two are the client's features, from its latest Supported header.
	unpredicted, takesProfile atomic.Bool
	testing                   atomic.Bool // the first of two Pipeline requests has come
	player                    atomic.Pointer[player]
	playLog                   playLog

	// The request that has acquired the session owns these.
	described *bridge.Format // the live format that the client last got a header for
	selection selection      // the client's last selection from that format
	sent      uint32         // $D packets, which are numbered across Plays

	// The table's mutex guards the rest.
	point      string         // as bridge.FoldName returns it
	connection netip.AddrPort // of the latest request that acquired it
	idle       *list.Element  // nil while it is acquired
	released   chan struct{}  // closed on release
	lastActive time.Time
}

// sessions is the table of client-ids.
type sessions struct {
	timeout time.Duration // of the Idle-Timeout timer (3.2.2)

	mu        sync.Mutex
	byID      map[uint32]*session
	idle      list.List             // the IDs of idle sessions, oldest first
	evictable evict.Table[*session] // the idle sessions, by address
	serial    uint64
}

// named returns the session with the request's client-id, or nil. The caller
// must hold t.mu.
func (t *sessions) named(x *exchange) *session {
	t.expire()
	if id, ok := x.pragma.number("client-id"); ok {
		return t.byID[id]
	}
	return nil
}

// acquire sets x.session, which the request holds until release. If the
// client-id is unknown, or is an idle session of another owner, it creates a new
// session.
func (t *sessions) acquire(x *exchange) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.named(x)
	if s != nil && s.idle == nil {
		// A player that restarts closes one connection and opens another, and
		// the new request may arrive before the close is noticed.
		released := s.released
		t.mu.Unlock()
		awaitEnd(released)
		t.mu.Lock()
		s = t.named(x)
	}
	switch {
	case s != nil && s.idle == nil:
		return errStreaming // 3.2.5.6: this may be an attempt to steal the session
	case s != nil && s.owner == x.owner:
		t.idle.Remove(s.idle)
		t.evictable.Remove(s)
	default:
		s, x.reset = t.create(x.owner), x.pragma.has("client-id")
	}
	if point := bridge.FoldName(x.point); s.point != point {
		s.point, s.described, s.selection = point, nil, nil
	}
	s.idle, s.released, s.connection = nil, make(chan struct{}), x.peer.Address
	t.touch(s, x)
	return nil
}

// awaitEnd reports whether done is closed within closeGrace.
func awaitEnd(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	case <-time.After(closeGrace):
		return false
	}
}

func (t *sessions) create(o owner) *session {
	t.serial++
	s := &session{serial: t.serial, owner: o}
	s.entry.Store(1)
	for s.id == 0 || t.byID[s.id] != nil {
		var b [4]byte
		rand.Read(b[:])
		s.id = binary.LittleEndian.Uint32(b[:])
	}
	t.byID[s.id] = s
	return s
}

// find sets x.session without acquiring it. The session must belong to the
// request's sender, and to the point that the Gate was asked about.
func (t *sessions) find(x *exchange) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.named(x)
	if s == nil || s.owner != x.owner || !s.isOf(x) {
		return false
	}
	t.touch(s, x)
	return true
}

// isOf reports whether a request is for the session's point. OPTIONS names none.
func (s *session) isOf(x *exchange) bool {
	return x.http.Method == http.MethodOptions || s.point == bridge.FoldName(x.point)
}

// ownerOn returns the owner of a request's session, if the session was last
// acquired on the same connection.
func (t *sessions) ownerOn(x *exchange) (owner, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if s := t.named(x); s != nil && s.connection.IsValid() && s.connection == x.peer.Address && s.isOf(x) {
		return s.owner, true
	}
	return owner{}, false
}

// touch attaches a request to its session, and restarts the session's timer
// (3.2.5.1).
func (t *sessions) touch(s *session, x *exchange) {
	x.session, s.lastActive = s, time.Now()
	if s.idle != nil {
		t.idle.MoveToBack(s.idle)
		t.evictable.Add(s, s.owner.address)
	}
	if x.supported != nil {
		s.unpredicted.Store(!x.supports(featurePrediction))
		s.takesProfile.Store(x.supports(featureProfile))
	}
}

// left returns the time until a session times out.
func (t *sessions) left(s *session) time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.timeout - awake.Since(s.lastActive)
}

// release makes a session idle, or deletes it if it has timed out (3.2.6.2).
func (t *sessions) release(s *session, timedOut bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s.player.Store(nil)
	if timedOut {
		delete(t.byID, s.id)
	} else {
		s.idle, s.lastActive = t.idle.PushBack(s.id), time.Now()
		if t.evictable.Len() >= maxIdleSessions {
			old, _ := t.evictable.Victim(s.owner.address)
			t.forget(old)
		}
		t.evictable.Add(s, s.owner.address)
	}
	close(s.released)
	t.expire()
}

func (t *sessions) expire() {
	for oldest := t.idle.Front(); oldest != nil; oldest = t.idle.Front() {
		id, _ := oldest.Value.(uint32)
		if awake.Since(t.byID[id].lastActive) < t.timeout {
			return
		}
		t.forget(t.byID[id])
	}
}

// forget deletes an idle session.
func (t *sessions) forget(s *session) {
	t.idle.Remove(s.idle)
	t.evictable.Remove(s)
	delete(t.byID, s.id)
}
