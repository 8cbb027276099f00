// Package client sets up MRCP sessions of both versions, and matches a server's
// responses and events to their requests.
package client

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/media"
	"github.com/wmbridge/wmbridge/mrcp/internal/sdp"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

const (
	maxCalls        = 256
	responseTimeout = 30 * time.Second
	keepAlive       = 30 * time.Second
	// teardownTimeout bounds the wait for the response to TEARDOWN or BYE.
	teardownTimeout = time.Second
)

// ErrClosed is a session's Err after Close.
var ErrClosed = errors.New("the session is closed")

var errNoResponse = fmt.Errorf("the server did not respond within %v", responseTimeout)

// transport is what differs between the versions.
type transport interface {
	// setUp negotiates the resources and the audio stream.
	setUp(ctx context.Context) error
	send(resource string, req *wire.Message) error
	// close undoes whatever setUp has done, and makes the reading goroutines
	// return.
	close()
}

// Session is a session on a server.
type Session struct {
	Version int
	Format  media.Format
	In      *media.Inbox
	Out     *media.Outbox

	resources []string
	log       *slog.Logger
	transport transport
	stream    *media.Stream
	ctx       context.Context
	end       context.CancelCauseFunc
	running   sync.WaitGroup
	closed    chan struct{}

	sending chan struct{} // a lock, held so that request-ids increase on the wire
	lastID  uint32

	mu    sync.Mutex
	calls map[uint32]*Call
}

// Dial sets up a session. ctx bounds only the setup.
func Dial(ctx context.Context, address string, resources []string, log *slog.Logger) (*Session, error) {
	s := &Session{
		resources: resources, log: log, closed: make(chan struct{}), sending: make(chan struct{}, 1), calls: map[uint32]*Call{},
	}
	var err error
	if s.transport, s.Version, err = newTransport(s, address); err != nil {
		return nil, err
	}
	s.ctx, s.end = context.WithCancelCause(context.Background())
	ctx, cancel := context.WithTimeoutCause(ctx, responseTimeout, errNoResponse)
	defer cancel()
	if err := s.transport.setUp(ctx); err != nil {
		s.end(err)
		s.shutDown()
		return nil, err
	}
	s.In, s.Out = media.NewInbox(s.Format.Audio.Rate), media.NewOutbox(s.stream, s.Format)
	s.stream.Start(s.Format, s.In)
	s.running.Go(func() { s.Out.Run(s.ctx) })
	s.running.Go(s.keepAlive)
	context.AfterFunc(s.ctx, s.shutDown)
	log.Debug("MRCP session began", "version", s.Version, "codec", s.Format.Audio.Name, "rate", s.Format.Audio.Rate)
	return s, nil
}

func (s *Session) shutDown() {
	s.mu.Lock()
	for id := range s.calls {
		s.abandon(id, s.Err())
	}
	s.mu.Unlock()
	if s.stream != nil {
		s.stream.Close()
	}
	s.transport.close()
	s.running.Wait()
	close(s.closed)
}

// Done is closed when the session has ended.
func (s *Session) Done() <-chan struct{} { return s.ctx.Done() }

// Err says why the session has ended, or is nil.
func (s *Session) Err() error { return context.Cause(s.ctx) }

// Close ends the session and waits for its goroutines.
func (s *Session) Close() {
	s.end(ErrClosed)
	<-s.closed
}

// lost ends the session after a connection error. The error is not wrapped, so
// that its io.EOF is not taken for the end of a call's events.
func (s *Session) lost(err error) {
	s.end(errors.New("the connection to the server ended: " + err.Error()))
}

// keepAlive sends GET-PARAMS periodically. OPTIONS hangs some servers, and RTP
// does not count as activity. Any status shows that the server is alive.
func (s *Session) keepAlive() {
	for s.sleep(keepAlive) {
		for _, resource := range s.resources {
			req := &wire.Message{Name: "GET-PARAMS", Header: wire.Header{{Name: "Speech-Language"}}}
			_, res, err := s.Do(s.ctx, resource, req)
			if err == nil && res.Status == wire.StatusNoResource {
				err = errors.New("the server has dropped the resource")
			}
			if err != nil && !errors.Is(err, errBusy) {
				s.end(fmt.Errorf("keeping the session alive: %w", err))
			}
		}
	}
}

// sleep waits for d, and returns false if the session ends first.
func (s *Session) sleep(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-s.Done():
		return false
	}
}

// offer opens the RTP ports, and returns the SDP section that offers them.
func (s *Session) offer(local, server netip.Addr) (sdp.Media, error) {
	var err error
	if s.stream, err = media.Listen(local, server, [2]int{}); err != nil {
		return sdp.Media{}, err
	}
	direction := sdp.SendRecv
	if !slices.Contains(s.resources, wire.Recognizer) {
		direction = sdp.RecvOnly
	} else if !slices.Contains(s.resources, wire.Synthesizer) {
		direction = sdp.SendOnly
	}
	return sdp.Audio(s.stream.Local.Port(), direction, media.Codecs()...), nil
}

// agree applies the audio section of an SDP answer. Some servers reject all
// codecs by a successful response with port 0.
func (s *Session) agree(answer []sdp.Media, server netip.Addr) error {
	i, format := sdp.Choose(answer)
	if i < 0 {
		return errors.New("the server takes none of L16/16000, PCMU, PCMA and L16/8000")
	}
	s.Format = format
	s.stream.SetRemote(addressOf(answer[i], server))
	return nil
}

func addressOf(m sdp.Media, server netip.Addr) netip.AddrPort {
	if m.Addr.IsValid() {
		server = m.Addr
	}
	return netip.AddrPortFrom(server, m.Port)
}
