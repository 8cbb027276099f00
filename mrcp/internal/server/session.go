package server

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/sipua"
	"github.com/wmbridge/wmbridge/mrcp/internal/media"
	"github.com/wmbridge/wmbridge/mrcp/internal/sdp"
)

const (
	// A session ends after idleTimeout without a request or audio, or after
	// unusedTimeout if it has never had either.
	idleTimeout   = 10 * time.Minute
	unusedTimeout = time.Minute
	byeTimeout    = 2 * time.Second
)

var (
	errIdle   = errors.New("it was idle for too long")
	errUnused = errors.New("it was never used, and made room for another")
	errHungUp = errors.New("the client ended it")
)

// origin is where a session comes from. It has a connection in version 1, and a
// dialog in version 2.
type origin struct {
	local, peer netip.Addr
	conn        *ctrlconn.Conn
	dialog      *sipua.Dialog
}

// session is up to two resources that share one audio stream.
type session struct {
	origin
	id      string
	version int
	server  *Server
	log     *slog.Logger
	format  media.Format
	stream  *media.Stream
	ctx     context.Context
	cancel  context.CancelCauseFunc
	engines sync.WaitGroup
	slots   chan struct{} // bounds the engine calls
	// released is closed when the RTP ports are free again.
	released chan struct{}

	// mu is held for every call into a resource.
	mu       sync.Mutex
	channels map[string]*channel
	expires  time.Time
	used     bool
	answer   []byte // the last SDP answer
	revision int
	receives bool // the remote port is one on which the client receives audio
}

// open starts a session without resources.
func (s *Server) open(from origin, format media.Format) (*session, error) {
	s.makeRoom(from.peer)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, errClosed
	}
	if len(s.sessions) >= s.config.MaxSessions {
		return nil, fmt.Errorf("the limit of %d sessions is reached", s.config.MaxSessions)
	}
	stream, err := media.Listen(from.local, from.peer, s.config.RTPPorts)
	if err != nil {
		return nil, err
	}
	var id [16]byte
	_, _ = rand.Read(id[:]) // It does not fail.
	ss := &session{
		origin: from, id: hex.EncodeToString(id[:]), version: 1, server: s, format: format, stream: stream,
		slots: make(chan struct{}, maxEngineCalls), released: make(chan struct{}),
		channels: map[string]*channel{}, expires: time.Now().Add(unusedTimeout),
	}
	if from.dialog != nil {
		ss.version = 2
	}
	ss.log = s.config.Log.With("peer", from.peer, "rtp", stream.Local.Port())
	ss.log.Debug("MRCP session began", "version", ss.version, "codec", format.Audio.Name, "rate", format.Audio.Rate)
	ss.ctx, ss.cancel = context.WithCancelCause(context.Background())
	s.sessions[ss.id] = ss
	s.unused.Add(ss, from.peer)
	if from.dialog != nil {
		from.dialog.Flow.HoldFor(ss.ctx)
	} else if from.conn != nil {
		from.conn.HoldFor(ss.ctx)
	}
	stream.Start(format, ss)
	s.running.Go(ss.run)
	return ss, nil
}

// makeRoom evicts an unused session if the server is full and one address has
// several of them.
func (s *Server) makeRoom(newcomer netip.Addr) {
	s.mu.Lock()
	old, ok := s.unused.FairVictim(newcomer)
	full := len(s.sessions) >= s.config.MaxSessions
	s.mu.Unlock()
	if full && ok {
		old.end(errUnused)
		<-old.released
	}
}

// end removes the session from the server, and tells its goroutine to shut it
// down.
func (ss *session) end(why error) {
	ss.cancel(why)
	ss.server.mu.Lock()
	defer ss.server.mu.Unlock()
	delete(ss.server.sessions, ss.id)
	ss.server.unused.Remove(ss)
}

// hangUp ends the session at the client's request, and waits until its RTP ports
// are free.
func (ss *session) hangUp() {
	ss.end(errHungUp)
	<-ss.released
}

func (ss *session) run() {
	ticker := time.NewTicker(pcm.Frame)
	defer ticker.Stop()
	for ss.ctx.Err() == nil {
		select {
		case <-ticker.C:
			ss.tick()
		case <-ss.ctx.Done():
		}
	}
	ss.mu.Lock()
	for name := range ss.channels {
		ss.remove(name)
	}
	ss.mu.Unlock()
	ss.stream.Close()
	close(ss.released)

	why := context.Cause(ss.ctx)
	ss.log.Debug("MRCP session ended", "reason", why)
	if ss.dialog != nil && !errors.Is(why, errHungUp) { // RFC 6787 4.6.
		ctx, cancel := context.WithTimeout(context.Background(), byeTimeout)
		defer cancel()
		if errors.Is(why, errClosed) {
			cancel() // Send the BYE once, without waiting for a response.
		}
		_, _ = ss.dialog.Do(ctx, sip.BYE, nil)
	}
	ss.engines.Wait()
}

func (ss *session) tick() {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	for _, c := range ss.channels {
		c.resource.Tick()
	}
	if time.Now().After(ss.expires) {
		ss.end(errIdle)
	}
}

func (ss *session) touch() {
	ss.expires = time.Now().Add(idleTimeout)
	if !ss.used {
		ss.used = true
		ss.server.mu.Lock()
		defer ss.server.mu.Unlock()
		ss.server.unused.Remove(ss)
	}
}

// setRemote directs the audio to the port that a client offers. If a client
// offers one port to receive on and another to send from, the first is used.
func (ss *session) setRemote(offer sdp.Media) {
	listens := offer.Reverse() != sdp.RecvOnly
	if ss.receives && !listens {
		return
	}
	ss.receives = listens
	addr := ss.peer
	if offer.Addr.IsValid() && offer.Addr != addr {
		if ss.server.config.AllowRTPElsewhere {
			addr = offer.Addr
		} else {
			ss.log.Info("sound goes to the signalling peer, not to the address in its SDP", "address", offer.Addr)
		}
	}
	ss.stream.SetRemote(netip.AddrPortFrom(addr, offer.Port))
}

// takes reports whether an offer includes the session's codec.
func (ss *session) takes(offer sdp.Media) bool {
	return slices.Contains(offer.Codecs(), ss.format.Audio)
}

// audio returns the SDP section that answers an audio offer.
func (ss *session) audio(offer sdp.Media) sdp.Media {
	return sdp.Audio(ss.stream.Local.Port(), offer.Reverse(), ss.format.Audio, ss.format.Events)
}
