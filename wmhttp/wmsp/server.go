package wmsp

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/inbound"
	"github.com/wmbridge/wmbridge/wmhttp/internal/framing"
)

// ServerOptions configures a Server.
type ServerOptions struct {
	// Open finds a point's stream, whose formats must have an ASF header.
	Open bridge.Opener
	// Gate decides who may play. With nil, anyone may.
	Gate bridge.Gate
	// Logger gets the players' comings and goings. Nil discards them.
	Logger *slog.Logger
}

// Server serves live streams to Windows Media players. It is an http.Handler
// for HTTP/1, and takes over the connection of each Play.
type Server struct {
	opts     ServerOptions
	sessions sessions

	mu      sync.Mutex // orders players against Close
	ctx     context.Context
	cancel  context.CancelFunc
	players sync.WaitGroup
}

// NewServer returns a server, which must be closed.
func NewServer(opts ServerOptions) *Server {
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	s := &Server{opts: opts}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	return s
}

// Close tells the players that the stream has ended, and waits for their
// connections to close.
func (s *Server) Close() {
	s.mu.Lock()
	s.cancel()
	s.mu.Unlock()
	s.players.Wait()
}

// exchange is one request on its way to an answer.
type exchange struct {
	request
	w       http.ResponseWriter
	peer    bridge.Peer
	log     *slog.Logger
	session *session
	reset   bool
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{w: w, peer: inbound.Peer("mmsh", r.RemoteAddr, r.UserAgent())}
	x.log = s.opts.Logger.With("player", x.peer)
	h := w.Header()
	h.Set("Server", framing.ServerName)
	h.Set("Cache-Control", "no-cache")
	h.Set("Pragma", "no-cache")
	// VLC waits for the connection of a Describe to close.
	h.Set("Connection", "close")

	status, err := s.serve(x, r)
	if err == nil {
		return
	}
	var login *bridge.LoginError
	if errors.As(err, &login) {
		h["WWW-Authenticate"] = preferred(login.Challenges, r.Header) // clients match the name by case
		status = http.StatusUnauthorized
		if slices.ContainsFunc(login.Challenges, bindsConnection) {
			h.Del("Connection")
		}
	}
	if login == nil || login.Reason != "" {
		x.log.Info("player refused", "status", status, "error", err)
	}
	http.Error(w, err.Error(), status)
}

// bindsConnection reports whether a challenge is the middle of an NTLM handshake,
// which the client has to finish on the same connection.
func bindsConnection(challenge string) bool {
	return strings.HasPrefix(challenge, "NTLM ") || strings.HasPrefix(challenge, "Negotiate ")
}

// serve answers a request, or returns why it is refused.
func (s *Server) serve(x *exchange, r *http.Request) (int, error) {
	var ok bool
	if x.request, ok = parseRequest(r); !ok {
		return http.StatusBadRequest, errors.New("this address is for Windows Media players: open it with mmsh:// instead of http://")
	}
	name, err := inbound.PointName(r.URL.Path)
	if err != nil {
		return http.StatusBadRequest, err
	}
	x.log = x.log.With("point", name)
	if s.opts.Gate != nil {
		err := s.opts.Gate.Admit(bridge.Request{
			Peer: x.peer, Action: bridge.Play, Point: name,
			Method: r.Method, URI: r.RequestURI, Authorization: r.Header.Get("Authorization"),
		})
		if err != nil {
			return http.StatusForbidden, err
		}
	}
	if x.kind == kindOther {
		return http.StatusNotImplemented, errors.New("this server answers only Describe and Play")
	}
	stream, err := s.opts.Open(r.Context(), name)
	if err != nil {
		return statusOf(err), err
	}
	s.sessions.awaitIdle(x.pragma)
	if x.session, x.reset, err = s.sessions.acquire(x.pragma, bridge.FoldName(name)); err != nil {
		return http.StatusForbidden, err
	}
	if x.kind == kindDescribe {
		return s.describe(x, stream)
	}
	defer s.sessions.release(x.session)
	return s.play(x, stream)
}

func statusOf(err error) int {
	if errors.Is(err, bridge.ErrNoPoint) || errors.Is(err, bridge.ErrOffAir) {
		return http.StatusNotFound
	}
	return http.StatusServiceUnavailable
}

// describe follows 3.2.5.4.
func (s *Server) describe(x *exchange, stream *bridge.Stream) (int, error) {
	body, err := x.description(stream)
	// The client may send its Play the moment that it has the answer.
	s.sessions.release(x.session)
	if err != nil {
		return statusOf(err), err
	}
	x.w.Header().Set("Content-Length", strconv.Itoa(len(body))) // Media Foundation needs it
	if err := http.NewResponseController(x.w).SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		x.log.Debug("a Describe has no time limit", "error", err)
	}
	if _, err := x.w.Write(body); err != nil {
		x.log.Debug("a player left during its Describe", "error", err)
	}
	return http.StatusOK, nil
}

func (x *exchange) description(stream *bridge.Stream) ([]byte, error) {
	format, _ := stream.Format()
	if format == nil {
		return nil, bridge.ErrOffAir
	}
	e, err := newEntry(format)
	if err != nil {
		return nil, err
	}
	if x.session.described != nil && x.session.described != format {
		x.session.entry++
	}
	x.session.described = format
	x.setHeaders("application/vnd.ms.wms-hdr.asfv1")
	return e.appendHeader(nil, x.agent, x.session.entry), nil
}

// setHeaders sets what Describe and Play have in common (3.2.5.2). Each token has
// a line to itself, since some players read only the first of a line.
func (x *exchange) setHeaders(contentType string) {
	h := x.w.Header()
	h.Set("Content-Type", contentType)
	h.Add("Pragma", fmt.Sprintf("client-id=%d", x.session.id))
	h.Add("Pragma", features)
	h.Add("Pragma", fmt.Sprintf("timeout=%d", announcedTimeout.Milliseconds()))
	h.Add("Pragma", fmt.Sprintf("playlist-gen-id=%d", x.session.entry))
	if x.reset {
		h.Add("Pragma", "xResetStrm=1")
	}
	if x.agent.takesMetadata() {
		h.Set("Supported", "com.microsoft.wm.predstrm")
	}
}
