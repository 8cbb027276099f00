package msrp

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// ErrClosed is the error of a session that was closed locally.
var ErrClosed = errors.New("the session has ended")

// Endpoint matches connections with sessions. Its zero value is ready to use.
type Endpoint struct {
	// Admit, if not nil, may refuse to bind a session to a connection from an
	// address. It must not block.
	Admit func(netip.AddrPort) error
	// Hold, if not nil, is called when a session binds to a connection, and
	// release when that session ends. It must not block.
	Hold func(net.Conn) (release func())

	// mu guards all sessions and connections too. It is never held during I/O.
	mu         sync.Mutex
	sessions   map[string]*Session // by the session-id of their URI
	incomplete int                 // bytes held for incomplete messages
}

// Receiver takes a session's messages. An error refuses one: with its own code if it
// is a Status, and otherwise with 403.
type Receiver interface {
	// Screen is called before each chunk's body is read.
	Screen(contentType string) error
	// Receive is called with each complete message. The connection reads nothing
	// until it returns.
	Receive(Message) error
}

// Session is an exchange of messages with one peer, on one connection at most. Each
// must be closed. It is safe for concurrent use.
type Session struct {
	endpoint    *Endpoint
	local       URI
	peer        Path
	receiver    Receiver
	bound, done chan struct{}

	conn    *conn  // nil unless it is bound and alive
	release func() // ends the Endpoint.Hold on conn
	isBound bool   // the channel bound is closed
	err     error
	inbox   *inbox
	sweeper *time.Timer // nil unless a message is incomplete
	outbox
}

// Open returns a session that waits for its connection.
func (e *Endpoint) Open(local URI, peer Path, r Receiver) *Session {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.open(local, peer, r)
}

func (e *Endpoint) open(local URI, peer Path, r Receiver) *Session {
	s := &Session{
		endpoint: e, local: local, peer: peer, receiver: r, bound: make(chan struct{}), done: make(chan struct{}),
		inbox: newInbox(&e.incomplete), outbox: newOutbox(),
	}
	if e.sessions == nil {
		e.sessions = make(map[string]*Session)
	}
	e.sessions[local.Session] = s
	return s
}

// Renew closes s, and returns a session that replaces it. The new session takes
// over the incomplete messages of s, and recognises duplicates of its finished
// ones (RFC 4975 5.4).
func (s *Session) Renew(local URI, peer Path) *Session {
	s.endpoint.mu.Lock()
	defer s.endpoint.mu.Unlock()
	s.fail(ErrClosed)
	next := s.endpoint.open(local, peer, s.receiver)
	next.inbox, s.inbox = s.inbox, next.inbox
	s.sweep()
	next.sweep()
	return next
}

// Local returns the URI of this end.
func (s *Session) Local() URI { return s.local }

// Bound is closed once the first request on the session's connection has been answered.
func (s *Session) Bound() <-chan struct{} { return s.bound }

// Done is closed when the session has failed or has been closed.
func (s *Session) Done() <-chan struct{} { return s.done }

// Err says why the session is done, or is nil.
func (s *Session) Err() error {
	s.endpoint.mu.Lock()
	defer s.endpoint.mu.Unlock()
	return s.err
}

// Remote returns the other end of the session's connection, if it has one.
func (s *Session) Remote() (netip.AddrPort, bool) {
	s.endpoint.mu.Lock()
	defer s.endpoint.mu.Unlock()
	if s.conn == nil {
		return netip.AddrPort{}, false
	}
	return s.conn.remote, true
}

// Close ends the session, and leaves its connection for the peer to use again.
func (s *Session) Close() {
	s.endpoint.mu.Lock()
	defer s.endpoint.mu.Unlock()
	s.fail(ErrClosed)
	s.inbox.clear()
	s.sweep()
}

// HangUp ends the session, and closes its connection unless other sessions use
// it. MSRP has no other way to tell the peer.
func (s *Session) HangUp() {
	s.endpoint.mu.Lock()
	defer s.endpoint.mu.Unlock()
	s.hangUp(ErrClosed)
}

func (s *Session) hangUp(why error) {
	c := s.conn
	s.fail(why)
	if c != nil && len(c.sessions) == 0 {
		c.finish(why)
	}
}

func (s *Session) attach(c *conn) {
	s.release = func() {}
	if s.endpoint.Hold != nil {
		s.release = s.endpoint.Hold(c.socket)
	}
	s.conn, c.sessions[s] = c, true
	c.idle.Stop()
}

// open marks the session as bound, which lets it send.
func (s *Session) open() {
	if !s.isBound && s.err == nil {
		s.isBound = true
		close(s.bound)
	}
}

func (s *Session) fail(why error) {
	if s.err != nil {
		return
	}
	s.err = why
	delete(s.endpoint.sessions, s.local.Session)
	for _, m := range s.unsettled {
		m.settle(why)
	}
	if c := s.conn; c != nil {
		s.release()
		c.ready = slices.DeleteFunc(c.ready, func(other *Session) bool { return other == s })
		delete(c.sessions, s)
		if len(c.sessions) == 0 {
			c.idle.Reset(idleTimeout)
		}
	}
	s.conn, s.queue = nil, nil
	close(s.done)
}

// sweep discards expired incomplete messages, sends failure reports for them
// (RFC 4975 7.1.4), and sets the timer for the next expiry.
func (s *Session) sweep() {
	expired, next := s.inbox.expire(time.Now())
	for _, m := range expired {
		if m.failure != FailureNo && m.latest.start > 0 {
			s.report(m.from, m.id, m.latest, errIncomplete)
		}
	}
	if s.sweeper != nil {
		s.sweeper.Stop()
	}
	s.sweeper = nil
	if next > 0 {
		s.sweeper = s.endpoint.after(next, s.sweep)
	}
}

// report queues a REPORT (RFC 4975 7.1.2, 7.1.3).
func (s *Session) report(to Path, messageID string, span byteRange, status Status) {
	if c := s.conn; c != nil {
		c.post(&head{id: c.newID(), method: methodReport, to: to, from: Path{s.local}, messageID: messageID, span: span, status: status})
	}
}

// after calls f later, with the mutex held.
func (e *Endpoint) after(d time.Duration, f func()) *time.Timer {
	return time.AfterFunc(d, func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		f()
	})
}
