package wmsp

import (
	"container/list"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// sessionTimeout is the Idle-Timeout timer (3.2.2).
	sessionTimeout = 60 * time.Second
	// announcedTimeout leaves a client's request time to arrive (3.2.5.2).
	announcedTimeout = sessionTimeout - 5*time.Second
	// closeGrace is how long the end of a Play may take to be noticed.
	closeGrace = 500 * time.Millisecond
	// Beyond maxIdleSessions the oldest is forgotten. That costs its client only
	// an xResetStrm. Streaming sessions are bounded by the connections.
	maxIdleSessions = 4096
)

var errStreaming = errors.New("the session of this client-id is already streaming")

// session is the state behind a client-id (3.2.1).
type session struct {
	id    uint32
	point string // folded
	// described is the format that the client last got a header for, and entry
	// the playlist-gen-id of that header.
	described *bridge.Format
	entry     uint32
	sent      uint32 // $D packets, which are numbered across Plays

	idle      *list.Element // nil while a request holds the session
	released  chan struct{} // closed when that request lets go
	idleSince time.Time
}

// sessions is the table of client-ids.
type sessions struct {
	mu   sync.Mutex
	byID map[uint32]*session
	idle list.List // of IDs, oldest first
}

// awaitIdle gives the session of a request a moment to fall idle. A player that
// starts over closes one connection and opens the next, which can be heard first.
func (t *sessions) awaitIdle(p pragma) {
	id, ok := p.number("client-id")
	t.mu.Lock()
	s := t.byID[id]
	if !ok || s == nil {
		t.mu.Unlock()
		return
	}
	released := s.released
	t.mu.Unlock()
	select {
	case <-released:
	case <-time.After(closeGrace):
	}
}

// acquire returns the session of a request, which holds it until release. Reset
// means that the request named one that does not exist.
func (t *sessions) acquire(p pragma, point string) (s *session, reset bool, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.expire()
	if id, ok := p.number("client-id"); ok && t.byID[id] != nil {
		s = t.byID[id]
		if s.idle == nil {
			return nil, false, errStreaming // 3.2.5.6: this may be a hijack
		}
		t.idle.Remove(s.idle)
		s.idle, s.released = nil, make(chan struct{})
		if s.point != point {
			s.point, s.described = point, nil
		}
		return s, false, nil
	}
	s = &session{point: point, entry: 1, released: make(chan struct{})}
	for s.id == 0 || t.byID[s.id] != nil {
		var b [4]byte
		rand.Read(b[:])
		s.id = binary.LittleEndian.Uint32(b[:])
	}
	if t.byID == nil {
		t.byID = make(map[uint32]*session)
	}
	t.byID[s.id] = s
	return s, p.has("client-id"), nil
}

func (t *sessions) release(s *session) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s.idle, s.idleSince = t.idle.PushBack(s.id), time.Now()
	close(s.released)
	t.expire()
}

func (t *sessions) expire() {
	for oldest := t.idle.Front(); oldest != nil; oldest = t.idle.Front() {
		id, _ := oldest.Value.(uint32)
		if t.idle.Len() <= maxIdleSessions && time.Since(t.byID[id].idleSince) < sessionTimeout {
			return
		}
		t.idle.Remove(oldest)
		delete(t.byID, id)
	}
}
