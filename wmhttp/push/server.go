package push

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
	"github.com/wmbridge/wmbridge/internal/lib/evict"
)

// The timers of 3.2.2.
const (
	defaultIdleTimeout       = 60 * time.Second
	defaultInactivityTimeout = 120 * time.Second
)

const maxConnections = 4096

var (
	errShutdown = errors.New("the server is shutting down")
	errFull     = fmt.Errorf("the server has reached its limit of %d push connections", maxConnections)
)

// Points is where a Server finds points. It must be safe for concurrent use.
type Points interface {
	// Open finds or creates the point for a new session. It is called after the
	// Gate has admitted the encoder. The server calls release exactly once: with
	// the session's final AutoDestroy flag when the session is deleted, or at
	// once with false if the setup is refused after Open. During a takeover two
	// sessions overlap on one point, so keep the point until every session has
	// released it.
	//
	// An error that wraps bridge.ErrNoPoint is answered with 404, a *Redirect
	// with 302 or 305, and any other with 503.
	Open(Setup) (point *bridge.Point, release func(destroy bool), err error)
}

// Redirect is the error that Points.Open returns to send an encoder to another
// URL (3.2.5.1).
type Redirect struct {
	URL string
	// Proxy means that URL is a proxy, through which to reach the same point.
	Proxy bool
}

func (r *Redirect) Error() string {
	if r.Proxy {
		return "push through the proxy " + r.URL
	}
	return "push to " + r.URL
}

// ServerOptions configures a Server. Only Points is required.
type ServerOptions struct {
	Points Points
	// Gate authorizes each PushSetup, and the address of each PushStart. Nil
	// admits everyone.
	Gate bridge.Gate
	// IdleTimeout ends a session that has received no header or data for this
	// long during a PushStart, even if the connection has dropped. The default
	// is 60 s.
	IdleTimeout time.Duration
	// InactivityTimeout ends a session that has waited this long for its next
	// PushStart. The default is 120 s.
	InactivityTimeout time.Duration
	// Logger gets the events of sessions. Nil discards them.
	Logger *slog.Logger
	// OnError is called when a session fails or loses its connection. It is
	// called only for points that Open returned, and may be called concurrently.
	OnError func(point string, err error)
}

// Server receives pushes. It is an http.Handler for the requests for which
// IsRequest is true. Do not route them through a ServeMux, which would clean
// their paths.
type Server struct {
	opts     ServerOptions
	idSigner idSigner
	sessions *table
	running  sync.WaitGroup // connections, and each session's watch goroutine

	mu        sync.Mutex
	conns     map[*conn]struct{}
	evictable evict.Table[*conn] // connections that have not carried a stream
	closed    bool
}

// NewServer returns a server with no sessions.
func NewServer(opts ServerOptions) *Server {
	opts.IdleTimeout = cmp.Or(opts.IdleTimeout, defaultIdleTimeout)
	opts.InactivityTimeout = cmp.Or(opts.InactivityTimeout, defaultInactivityTimeout)
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	if opts.OnError == nil {
		opts.OnError = func(string, error) {}
	}
	return &Server{opts: opts, idSigner: newIDSigner(), sessions: newTable(), conns: make(map[*conn]struct{})}
}

// ServeHTTP hijacks the connection of r, and serves r and all later requests on
// it. It returns once the connection is closed.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !IsRequest(r) {
		http.Error(w, "this is neither a PushSetup nor a PushStart", http.StatusBadRequest)
		return
	}
	socket, buffered, err := http.NewResponseController(w).Hijack()
	if err != nil {
		http.Error(w, "a push needs an HTTP/1 connection of its own", http.StatusHTTPVersionNotSupported)
		return
	}
	c := newConn(socket, buffered.Reader, r.RemoteAddr, s.opts.IdleTimeout)
	if err := s.track(c); err != nil {
		c.send(r, refusal(http.StatusServiceUnavailable, err), false)
		socket.Close()
		return
	}
	defer s.forget(c)
	s.serve(c, r)
}

// Close answers the running requests with 503 (3.2.4.1), ends every session,
// closes every connection, and waits for all of that.
func (s *Server) Close() {
	shutdown := refusal(http.StatusServiceUnavailable, errShutdown)
	for _, session := range s.sessions.close() {
		session.end(nil, shutdown)
	}
	s.mu.Lock()
	s.closed = true
	for c := range s.conns {
		c.interrupt(shutdown)
	}
	s.mu.Unlock()
	s.running.Wait()
}

func (s *Server) track(c *conn) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errShutdown
	}
	if len(s.conns) >= maxConnections {
		old, ok := s.evictable.Victim(c.address.Addr())
		if !ok {
			return errFull
		}
		old.interrupt(refusal(http.StatusServiceUnavailable, errFull))
		delete(s.conns, old)
		s.evictable.Remove(old)
	}
	s.conns[c] = struct{}{}
	s.evictable.Add(c, c.address.Addr())
	s.running.Add(1)
	return nil
}

// protect exempts an encoder's connection from eviction, even between its
// PushStarts.
func (s *Server) protect(c *conn) {
	connlimit.Hold(c.socket)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.evictable.Remove(c)
}

func (s *Server) forget(c *conn) {
	c.socket.Close()
	s.mu.Lock()
	delete(s.conns, c)
	s.evictable.Remove(c)
	s.mu.Unlock()
	s.running.Done()
}
