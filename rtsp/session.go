package rtsp

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/headers"
	"github.com/bluenviron/gortsplib/v4/pkg/liberrors"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
)

// session is one player from SETUP to TEARDOWN. Its methods are called one at a
// time, in the course of its requests.
type session struct {
	server *Server
	rtsp   *gortsplib.ServerSession
	conn   *conn
	offer  *offer
	peer   bridge.Peer
	log    *slog.Logger
	// stream exists only because gortsplib needs one to assign SSRCs. Nothing is written
	// to it.
	stream *gortsplib.ServerStream
	player player

	udp bool // gortsplib believes that every session is over TCP; see Server.hideUDP
	// timeout is nil unless it plays over UDP. It is set under the connection's mutex.
	timeout  *awake.Timer
	timedOut atomic.Bool

	// The PLAY that started the sending, and what it added to its answer.
	started   playCommand
	amendPlay func(*base.Response)

	unwatchRight func()

	accessRecord *accessRecord
	played       bool
	unhold       func()  // releases the connection, which is protected from eviction once it has played
	sending      *worker // nil unless it plays, or has played to the end
	shutdownHook *worker // nil unless it is paused
}

// playCommand is what a PLAY asks for.
type playCommand struct {
	track       string // empty for the URL of the whole session
	rangeHeader string
}

// completes reports whether c is the same PLAY as first, but for the other track. A player
// that controls each track separately sends both, and the first has already started the
// two tracks.
func (c playCommand) completes(first playCommand) bool {
	return c.track != "" && first.track != "" && c.track != first.track && c.rangeHeader == first.rangeHeader
}

func (s *Server) newSession(rtsp *gortsplib.ServerSession, c *conn, o *offer, a admission, req *base.Request) (*session, error) {
	stream := &gortsplib.ServerStream{Server: s.rtsp, Desc: o.sdp}
	if err := stream.Initialize(); err != nil {
		return nil, err
	}
	log := s.opts.Logger.With("point", o.point, "player", a.peer)
	accessRecord := s.newAccessRecord(c, a.peer, o.point, req, log)
	if o.clip != nil {
		accessRecord.facts.FileLength = o.clip.Duration()
	}
	return &session{
		server: s, rtsp: rtsp, conn: c, offer: o, peer: a.peer, log: log, accessRecord: accessRecord, unwatchRight: a.enforce(c, log),
		stream: stream, player: player{name: rand.Text(), muxer: o.muxer},
	}, nil
}

// addSender adds the media that gortsplib has just set up, as its response describes it.
func (s *session) addSender(setup *base.Request, answer *base.Response) error {
	var transport headers.Transport
	if err := transport.Unmarshal(answer.Header["Transport"]); err != nil {
		return err
	}
	if s.udp {
		transport = s.server.udpTransport(s.conn.udpPorts, transport.SSRC)
		answer.Header["Transport"] = transport.Marshal()
	}
	index := len(s.player.senders)
	media := s.rtsp.SetuppedMedias()[index]
	for i, offered := range s.offer.sdp.Medias {
		if offered != media || transport.SSRC == nil {
			continue
		}
		sender := &sender{
			track: s.offer.tracks[i], payloadType: media.Formats[0].PayloadType(), clockRate: media.Formats[0].ClockRate(),
			url: setup.URL.CloneWithoutCredentials().String(), ssrc: *transport.SSRC, channel: uint8(2 * index),
		}
		sender.randomize()
		if err := sender.setTransport(transport, s.peer); err != nil {
			return err
		}
		s.player.add(sender)
		return nil
	}
	return errors.New("the media that was set up is not one that was offered")
}

// play joins the stream or seeks to a Range of the clip, and starts sending once the
// response is written.
func (s *session) play(command playCommand) error {
	if command.completes(s.started) && s.sending.running() {
		s.conn.update(func() { s.conn.amend = s.amendPlay })
		return nil
	}
	var r playRange
	if clip := s.offer.clip; clip != nil {
		var err error
		if r, err = checkClipRange(command.rangeHeader, clip); err != nil {
			return err
		}
	}
	if r.unit == noRange && s.sending.running() {
		return nil // some players repeat PLAY as a keep-alive
	}
	if err := s.pause(); err != nil {
		return err
	}
	position, span, err := s.enter(r)
	if err != nil {
		return err
	}
	c, transport := s.conn, "TCP"
	var destination outlet = c
	if s.udp {
		out := overUDP(s.server.udp, s.player.senders)
		s.player.paceJoin(out)
		destination, transport, s.player.linger = out, "UDP", byeDelay
		s.watchPlayer()
	}
	s.player.connect(destination, s.accessRecord)
	s.accessRecord.play(transport, time.Duration(r.from), s.player.tracks)
	var info headers.RTPInfo
	for _, sender := range s.player.senders {
		info = append(info, &headers.RTPInfoEntry{URL: sender.url, SequenceNumber: new(sender.sequence), Timestamp: new(sender.timestamp(position))})
	}
	// gortsplib would overwrite an RTP-Info that the handler returned.
	s.started = command
	s.amendPlay = func(res *base.Response) {
		res.Header["RTP-Info"], res.Header["Range"] = info.Marshal(), base.HeaderValue{span}
	}
	answered := make(chan struct{})
	c.update(func() { c.playing, c.amend, c.afterWrite = true, s.amendPlay, func() { close(answered) } })
	s.sending = s.server.startSending(c, func(ctx context.Context) error { return s.send(ctx, answered) })
	if !s.played || s.offer.clip == nil {
		s.log.Info("player joined", "transport", transport)
	}
	if !s.played {
		s.played, s.unhold = true, connlimit.Hold(c.Conn)
	}
	return nil
}

// enter starts reading the stream or the clip. It returns how long after the session's
// start the player begins, and the Range of the response.
func (s *session) enter(r playRange) (time.Duration, string, error) {
	if s.offer.clip != nil {
		return s.player.enterClip(s.server.ctx, s.offer.clip, r)
	}
	reader, err := s.offer.stream.Subscribe(bridge.ReaderOptions{Peer: s.peer})
	if err != nil {
		return 0, "", err
	}
	position := s.player.enter(reader)
	return position, nptRange(max(position, 0), forever), nil
}

// send runs the player, and returns nil if it was stopped.
func (s *session) send(ctx context.Context, answered <-chan struct{}) error {
	defer s.player.reader.Close()
	select {
	case <-answered:
	case <-ctx.Done():
		return nil
	}
	err := s.player.run(ctx)
	switch {
	case s.server.ctx.Err() != nil:
		return errors.Join(errShutdown, s.player.report(true))
	case errors.Is(err, context.Canceled):
		return nil
	case s.offer.clip != nil && errors.Is(err, io.EOF):
		return nil // the player may still seek back
	}
	s.rtsp.Close()
	return err
}

// pause stops the sending. If that had already ended, it returns why.
func (s *session) pause() error {
	s.unwatchPlayer()
	err := errors.Join(s.sending.stop(), s.shutdownHook.stop())
	s.sending, s.shutdownHook = nil, nil
	return err
}

// notifyOnShutdown arranges for a paused player to be told if the server closes.
func (s *session) notifyOnShutdown() {
	s.shutdownHook = s.server.atShutdown(func(context.Context) error { return errors.Join(errShutdown, s.player.report(true)) })
}

// close ends the session for the reason that gortsplib gives.
func (s *session) close(reason error) {
	s.unwatchRight()
	err := s.pause()
	s.stream.Close()
	if s.offer.clip != nil {
		s.offer.clip.Close()
	}
	if s.timedOut.Load() {
		reason = errTimedOut
	}
	if s.played {
		s.unhold()
		logLeaving(s.log, err, reason)
		s.accessRecord.end(err, errors.As(reason, new(liberrors.ErrServerSessionTornDown)))
	}
}
