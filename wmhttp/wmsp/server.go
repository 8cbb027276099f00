package wmsp

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// minSessionTimeout is the least that 3.2.2 allows.
const minSessionTimeout = 10 * time.Second

// ServerOptions configures a Server.
type ServerOptions struct {
	// Open finds a point's stream. The stream's formats must have an ASF header.
	Open bridge.Opener
	// OpenFile finds an ASF file, when Open returns bridge.ErrNoPoint. It may be
	// nil.
	OpenFile bridge.FileOpener
	// Gate decides who may play. Nil admits everyone.
	Gate bridge.Gate
	// Logger records players joining and leaving. Nil discards the records.
	Logger *slog.Logger
	// AccessLog receives a line in the extended syntax of MS-WMLOG for each log
	// that a player sends, and for each Play whose player sends none. Its Write
	// must be safe for concurrent use and must not block. It may be nil.
	AccessLog io.Writer

	// SessionTimeout is how long a session that is not streaming lasts without a
	// request. The default is 60 s, and the minimum is 10 s.
	SessionTimeout time.Duration
	// FastStart caps how much content is sent faster than real time at the start
	// of a Play. The default is 30 s. A negative value turns fast start off.
	FastStart time.Duration
	// FastStartBitrate caps the bitrate of a fast start, in bits per second. The
	// default is 10 Mb/s.
	FastStartBitrate int
	// MaxSpeed caps how many times faster than real time a file is sent to a
	// player that asks for that. The default is 5.
	MaxSpeed int
}

// Server serves live streams and files to Windows Media players. It is an
// http.Handler for HTTP/1, and hijacks the connection of each Play. Set
// DisableGeneralOptionsHandler on its http.Server, or the keep-alives of paused
// players never reach it.
type Server struct {
	opts     ServerOptions
	sessions sessions

	playing    atomic.Int64
	unreported atomic.Int64 // Plays that have ended, and wait for their player's log

	mu     sync.Mutex // keeps hijack from racing with Close
	ctx    context.Context
	cancel context.CancelFunc
	wg     sync.WaitGroup // hijacked connections, and their players
}

// NewServer returns a server, which must be closed.
func NewServer(opts ServerOptions) *Server {
	awake.Start() // for the timeouts of sessions
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	opts.SessionTimeout = max(cmp.Or(opts.SessionTimeout, time.Minute), minSessionTimeout)
	opts.FastStart = max(cmp.Or(opts.FastStart, 30*time.Second), 0)
	opts.FastStartBitrate = max(cmp.Or(opts.FastStartBitrate, 10_000_000), 0)
	opts.MaxSpeed = max(cmp.Or(opts.MaxSpeed, 5), 1)
	s := &Server{opts: opts, sessions: sessions{timeout: opts.SessionTimeout, byID: make(map[uint32]*session)}}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	return s
}

// Close tells the players that the stream has ended, and waits for their
// connections to close.
func (s *Server) Close() {
	s.mu.Lock()
	s.cancel()
	s.mu.Unlock()
	s.wg.Wait()
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := s.newExchange(r)
	x.w = w
	s.answer(x)
	if x.conn != nil {
		s.serveHijacked(x.conn)
	}
}

func (s *Server) answer(x *exchange) {
	if err := s.serve(x); err != nil {
		x.refuse(err)
	}
}

// serve responds to a request, or returns why it is refused (3.2.5.1).
func (s *Server) serve(x *exchange) (err error) {
	var ok bool
	if x.request, ok = parseRequest(x.http); !ok {
		return refusal(http.StatusBadRequest, errors.New("this address is for Windows Media players: open it with mmsh:// instead of http://"))
	}
	if err := x.readBody(); err != nil {
		return err
	}
	if x.http.Method == http.MethodOptions {
		return s.options(x)
	}
	if x.conn != nil {
		x.point, err = x.conn.pointOf(x.http)
	} else if x.point, err = inbound.PointName(x.http.URL.Path); err != nil {
		err = refusal(http.StatusBadRequest, err)
	}
	if err != nil {
		return err
	}
	x.log = x.log.With("point", x.point)
	if err := s.admit(x); err != nil {
		return refusal(http.StatusForbidden, err)
	}
	switch x.kind {
	case kindDescribe:
		return s.describe(x)
	case kindPlay:
		return s.play(x)
	case kindInvalid:
		return x.invalid()
	default:
		return s.control(x)
	}
}

// hijack takes the request's connection over from net/http. ServeHTTP then calls
// serveHijacked.
func (s *Server) hijack(x *exchange) error {
	if x.conn != nil {
		return nil
	}
	s.mu.Lock()
	closed := s.ctx.Err() != nil
	if !closed {
		s.wg.Add(1)
	}
	s.mu.Unlock()
	if closed {
		return errors.New("the server is shutting down")
	}
	conn, buffered, err := http.NewResponseController(x.w).Hijack()
	if err != nil {
		s.wg.Done()
		return refusal(http.StatusInternalServerError, err)
	}
	x.conn = newPlayerConn(conn, buffered.Reader, x.http, x.point)
	return nil
}
