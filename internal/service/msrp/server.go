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
	// byeTimeout is how long Close waits for the answers to its BYEs.
	byeTimeout = time.Second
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

// Point is the part of a point that sessions use.
type Point struct {
	Name    string
	Cues    *module.CueFeed
	Removed <-chan struct{}
	// Caption and Announce return an error if the point can't take the text.
	Caption, Announce func(text string) error
}

// Options configures a Server.
type Options struct {
	// Point finds a point, or returns bridge.ErrNoPoint or why it has no text.
	Point func(name string) (Point, error)
	// Gate has the logins, and the addresses that may play.
	Gate *auth.Gate

	// TCP and TLS take the connections, the latter as *tls.Conn. Either may be nil.
	// The server closes them.
	TCP, TLS    net.Listener
	Certificate func() *tls.Certificate // the one that the TLS port presents
	Logger      *slog.Logger
}

// Server holds the sessions of all points. It is safe for concurrent use.
type Server struct {
	opts     Options
	endpoint msrp.Endpoint
	sip      *sipua.Endpoint // nil unless it is served

	// ctx ends the participants. Their BYEs and the connections last until byeCtx ends.
	ctx, byeCtx           context.Context
	stop                  context.CancelCauseFunc
	cancelBye             context.CancelFunc
	participants, sockets sync.WaitGroup

	mu      sync.Mutex
	count   int
	byPoint map[string]map[*participant]bool // by folded name
	dialogs map[string]*participant
	flows   counter[netip.AddrPort]   // how many dialogs use each remote address
	waiting evict.Table[*participant] // those that have no connection at the moment
}

// counter counts by key, and forgets a key at zero.
type counter[K comparable] map[K]int

func (t counter[K]) add(key K, n int) {
	if t[key] += n; t[key] == 0 {
		delete(t, key)
	}
}

// NewServer starts a server, which must be closed.
func NewServer(opts Options) *Server {
	s := &Server{
		opts: opts, byPoint: make(map[string]map[*participant]bool), dialogs: make(map[string]*participant),
		flows: make(counter[netip.AddrPort]),
	}
	s.ctx, s.stop = context.WithCancelCause(context.Background())
	s.byeCtx, s.cancelBye = context.WithCancel(context.Background())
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
	context.AfterFunc(s.byeCtx, func() { l.Close() })
	for {
		conn, err := l.Accept()
		if err != nil {
			return
		}
		s.sockets.Go(func() {
			err := s.endpoint.Serve(s.byeCtx, conn)
			s.opts.Logger.Debug("MSRP connection closed", "address", ctrlconn.Addr(conn.RemoteAddr()), "reason", err)
		})
	}
}

// Close ends all sessions, and waits for everything that the server has started.
func (s *Server) Close() {
	s.mu.Lock()
	s.stop(errShutdown)
	s.mu.Unlock()
	defer time.AfterFunc(byeTimeout, s.cancelBye).Stop()
	s.participants.Wait()
	s.cancelBye()
	s.sockets.Wait()
}

// start puts a participant in the tables and runs it, unless there is no room.
func (s *Server) start(p *participant) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := context.Cause(s.ctx); err != nil {
		return err
	}
	if !s.makeRoom(p.peer.Address.Addr()) {
		return ErrFull
	}
	p.byeCtx, p.cancelBye = context.WithCancel(s.byeCtx)
	key := bridge.FoldName(p.point.Name)
	if s.byPoint[key] == nil {
		s.byPoint[key] = make(map[*participant]bool)
	}
	s.byPoint[key][p] = true
	s.count++
	s.waiting.Add(p, p.peer.Address.Addr())
	if d := p.dialog; d != nil {
		s.dialogs[d.ID] = p
		s.flows.add(d.Flow.Remote, 1)
	}
	s.participants.Go(p.run)
	return nil
}

// makeRoom reports whether an address may have another session. At the limit, it evicts a
// session that has no connection. The caller holds the mutex.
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
		old.cancelBye()
	}
	return ok
}

// setWaiting notes whether a participant lacks a connection.
func (s *Server) setWaiting(p *participant, waiting bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.waiting.Remove(p)
	if waiting {
		s.waiting.Add(p, p.peer.Address.Addr())
	}
}

func (s *Server) remove(p *participant) {
	s.mu.Lock()
	defer s.mu.Unlock()
	key := bridge.FoldName(p.point.Name)
	delete(s.byPoint[key], p)
	if len(s.byPoint[key]) == 0 {
		delete(s.byPoint, key)
	}
	s.count--
	s.waiting.Remove(p)
	if d := p.dialog; d != nil {
		delete(s.dialogs, d.ID)
		s.flows.add(d.Flow.Remote, -1)
	}
}

func (s *Server) participantsOf(point string) []*participant {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.byPoint[bridge.FoldName(point)]))
}
