// Package msrp joins MSRP sessions to the text of points: cues go out as messages,
// and messages become captions or announcements. It never opens a connection.
package msrp

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/evict"
	"github.com/wmbridge/wmbridge/internal/lib/sipua"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/text/msrp"
)

// Protocol names the sessions among a point's players.
const Protocol = "msrp"

const (
	maxSessions = 10_000
	// maxWaiting bounds the sessions of one address that have no connection.
	maxWaiting = 1000
	// farewell is how long Close waits for the answers to its BYEs.
	farewell = time.Second
)

// ErrFull means that there is no room for another session.
var ErrFull error = fullError{}

type fullError struct{}

func (fullError) Error() string {
	return fmt.Sprintf("MSRP sessions are at their limit: %d, and %d for one address that are not connected", maxSessions, maxWaiting)
}

func (fullError) Is(target error) bool { return target == module.ErrFull }

var (
	errShutdown = errors.New("the server is shutting down")
	errEvicted  = errors.New("it had no connection, and made room for another")
	errOperator = errors.New("an operator has disconnected it")
)

// Point is the text of a point.
type Point struct {
	Name    string
	Cues    *module.CueFeed
	Removed <-chan struct{}
	// Caption and Announce return why they can't.
	Caption, Announce func(text string) error
}

// Options configures a Server.
type Options struct {
	// Point finds a point, or returns bridge.ErrNoPoint or why it has no text.
	Point func(name string) (Point, error)
	// Gate has the logins, and the addresses that may play.
	Gate *auth.Gate

	// TCP and TLS take the connections, the latter as *tls.Conn. Either may be nil.
	// The service closes them.
	TCP, TLS    net.Listener
	Certificate func() *tls.Certificate // that TLS shows
	Logger      *slog.Logger
}

// Server holds the sessions of all points. It is safe for concurrent use.
type Server struct {
	opts     Options
	endpoint msrp.Endpoint
	sip      *sipua.Endpoint // nil unless it is served

	// ctx ends the members. Their BYEs and the connections last until lastCtx ends.
	ctx, lastCtx     context.Context
	stop             context.CancelCauseFunc
	abandon          context.CancelFunc
	members, sockets sync.WaitGroup

	mu      sync.Mutex
	count   int
	byPoint map[string]map[*member]bool // by folded name
	dialogs map[string]*member
	flows   tally[netip.AddrPort] // of the dialogs
	waiting evict.Table[*member]  // those that have no connection, yet or any more
}

// tally counts by key, and forgets a key at zero.
type tally[K comparable] map[K]int

func (t tally[K]) add(key K, n int) {
	if t[key] += n; t[key] == 0 {
		delete(t, key)
	}
}

// NewServer starts a server, which must be closed.
func NewServer(opts Options) *Server {
	s := &Server{
		opts: opts, byPoint: make(map[string]map[*member]bool), dialogs: make(map[string]*member),
		flows: make(tally[netip.AddrPort]),
	}
	s.ctx, s.stop = context.WithCancelCause(context.Background())
	s.lastCtx, s.abandon = context.WithCancel(context.Background())
	s.endpoint.Hold = connlimit.Hold
	s.endpoint.Admit = func(from netip.AddrPort) error { return opts.Gate.CheckAddress(bridge.Play, from.Addr()) }
	for _, l := range []net.Listener{opts.TCP, opts.TLS} {
		if l != nil {
			s.sockets.Go(func() { s.accept(l) })
		}
	}
	return s
}

func (s *Server) accept(l net.Listener) {
	context.AfterFunc(s.lastCtx, func() { l.Close() })
	for {
		conn, err := l.Accept()
		if err != nil {
			return
		}
		s.sockets.Go(func() {
			err := s.endpoint.Serve(s.lastCtx, conn)
			s.opts.Logger.Debug("MSRP connection closed", "address", ctrlconn.Addr(conn.RemoteAddr()), "reason", err)
		})
	}
}

// Close ends all sessions, and waits for everything that the service has started.
func (s *Server) Close() {
	s.mu.Lock()
	s.stop(errShutdown)
	s.mu.Unlock()
	defer time.AfterFunc(farewell, s.abandon).Stop()
	s.members.Wait()
	s.abandon()
	s.sockets.Wait()
}

// start puts a member in the tables and runs it, unless there is no room.
func (s *Server) start(m *member) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := context.Cause(s.ctx); err != nil {
		return err
	}
	if !s.makeRoom(m.peer.Address.Addr()) {
		return ErrFull
	}
	m.lastCtx, m.abandon = context.WithCancel(s.lastCtx)
	key := bridge.FoldName(m.point.Name)
	if s.byPoint[key] == nil {
		s.byPoint[key] = make(map[*member]bool)
	}
	s.byPoint[key][m] = true
	s.count++
	s.waiting.Add(m, m.peer.Address.Addr())
	if d := m.dialog; d != nil {
		s.dialogs[d.ID] = m
		s.flows.add(d.Flow.Remote, 1)
	}
	s.members.Go(m.run)
	return nil
}

// makeRoom reports whether an address may have another session. At the limit, one
// that has no connection is ended for it. It needs the mutex.
func (s *Server) makeRoom(from netip.Addr) bool {
	if _, n := s.waiting.ByAddress(from); n >= maxWaiting {
		return false
	} else if s.count < maxSessions {
		return true
	}
	old, ok := s.waiting.FairVictim(from)
	if ok {
		s.waiting.Remove(old)
		old.end(errEvicted)
		old.abandon()
	}
	return ok
}

// setWaiting notes whether a member lacks a connection.
func (s *Server) setWaiting(m *member, waiting bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting.Remove(m); waiting {
		s.waiting.Add(m, m.peer.Address.Addr())
	}
}

func (s *Server) remove(m *member) {
	s.mu.Lock()
	defer s.mu.Unlock()
	key := bridge.FoldName(m.point.Name)
	if delete(s.byPoint[key], m); len(s.byPoint[key]) == 0 {
		delete(s.byPoint, key)
	}
	s.count--
	s.waiting.Remove(m)
	if d := m.dialog; d != nil {
		delete(s.dialogs, d.ID)
		s.flows.add(d.Flow.Remote, -1)
	}
}

func (s *Server) membersOf(point string) []*member {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.byPoint[bridge.FoldName(point)]))
}
