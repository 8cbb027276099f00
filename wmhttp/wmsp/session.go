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

	idle      *list.Element // nil while a request holds the session
	idleSince time.Time
}

// sessions is the table of client-ids.
type sessions struct {
	mu   sync.Mutex
	byID map[uint32]*session
	idle list.List // of IDs, oldest first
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
		s.idle = nil
		if s.point != point {
			s.point, s.described = point, nil
		}
		return s, false, nil
	}
	s = &session{point: point, entry: 1}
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
