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
	// stream is what gortsplib wants to hand out SSRCs. Nothing is written to it.
	stream *gortsplib.ServerStream
	player player

	udp bool // gortsplib takes every session for one over TCP
	// timeout is nil unless it plays over UDP. It is set under the connection's mutex.
	timeout  *awake.Timer
	timedOut atomic.Bool

	// The PLAY that started the sending, and what it added to its answer.
	started   playCommand
	amendPlay func(*base.Response)

	unwatchRight func()

	visit   *visit
	played  bool
	unhold  func()   // the connection, which is held once it has played
	sending *sending // nil unless it plays, or has played to the end
	resting *sending // nil unless it is paused
}

// playCommand is what a PLAY asks for.
type playCommand struct {
	track       string // empty for the URL of the whole session
	rangeHeader string
}

// completes reports whether c is for the other track than first. A player that controls
// each track by itself sends both, and the first has already started the two.
func (c playCommand) completes(first playCommand) bool {
	return c.track != "" && first.track != "" && c.track != first.track && c.rangeHeader == first.rangeHeader
}

func (s *Server) newSession(rtsp *gortsplib.ServerSession, c *conn, o *offer, a admission, req *base.Request) (*session, error) {
	stream := &gortsplib.ServerStream{Server: s.rtsp, Desc: o.sdp}
	if err := stream.Initialize(); err != nil {
		return nil, err
	}
	log := s.opts.Logger.With("point", o.point, "player", a.peer)
	visit := s.newVisit(c, a.peer, o.point, req, log)
	if o.clip != nil {
		visit.facts.FileLength = o.clip.Duration()
	}
	return &session{
		server: s, rtsp: rtsp, conn: c, offer: o, peer: a.peer, log: log, visit: visit, unwatchRight: a.enforce(c, log),
		stream: stream, player: player{name: rand.Text(), muxer: o.muxer},
	}, nil
}

// addSender adds the media that gortsplib has just set up, as its answer says.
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
		if err := sender.aim(transport, s.peer); err != nil {
			return err
		}
		s.player.add(sender)
		return nil
	}
	return errors.New("the media that was set up is not one that was offered")
}

// play joins the stream or goes to a Range of the clip, and starts sending once the
// answer is out.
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
	var way outlet = c
	if s.udp {
		out := overUDP(s.server.udp, s.player.senders)
		s.player.paceJoin(out)
		way, transport, s.player.linger = out, "UDP", goodbyeDelay
		s.watchPlayer()
	}
	s.player.connect(way, s.visit)
	s.visit.play(transport, time.Duration(r.from), s.player.tracks)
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

// enter returns how long after the session's start the player begins, and the Range
// of the answer.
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
		return nil // the player may yet go back
	}
	s.rtsp.Close()
	return err
}

// pause stops the sending, and says why it had ended if it had.
func (s *session) pause() error {
	s.unwatchPlayer()
	err := errors.Join(s.sending.stop(), s.resting.stop())
	s.sending, s.resting = nil, nil
	return err
}

// rest has a paused player told if the server closes.
func (s *session) rest() {
	s.resting = s.server.atShutdown(func(context.Context) error { return errors.Join(errShutdown, s.player.report(true)) })
}

// close ends the session for the reason that gortsplib gives.
func (s *session) close(reason error) {
	s.unwatchRight()
	err := s.pause()
	if s.stream.Close(); s.offer.clip != nil {
		s.offer.clip.Close()
	}
	if s.timedOut.Load() {
		reason = errTimedOut
	}
	if s.played {
		s.unhold()
		logLeaving(s.log, err, reason)
		s.visit.end(err, errors.As(reason, new(liberrors.ErrServerSessionTornDown)))
	}
}
