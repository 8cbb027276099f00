package rtsp

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/netip"
	"os"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/headers"

	"github.com/wmbridge/wmbridge/bridge"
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

	played bool
	stop   func() error // ends the sending, and says why it had ended if it had
}

func (s *Server) newSession(rtsp *gortsplib.ServerSession, c *conn, o *offer, peer bridge.Peer) (*session, error) {
	stream := &gortsplib.ServerStream{Server: s.rtsp, Desc: o.sdp}
	if err := stream.Initialize(); err != nil {
		return nil, err
	}
	return &session{
		server: s, rtsp: rtsp, conn: c, offer: o, peer: peer, log: s.opts.Logger.With("point", o.point, "player", peer),
		stream: stream, player: player{name: rand.Text(), muxer: o.muxer},
	}, nil
}

// addSender adds the media that gortsplib has just set up, as its answer says.
func (s *session) addSender(setup *base.Request, answer *base.Response) error {
	var transport headers.Transport
	if err := transport.Unmarshal(answer.Header["Transport"]); err != nil {
		return err
	}
	index := len(s.player.senders)
	media := s.rtsp.SetuppedMedias()[index]
	for i, offered := range s.offer.sdp.Medias {
		if offered != media || transport.SSRC == nil {
			continue
		}
		sender := &sender{
			track: s.offer.tracks[i], payloadType: media.Formats[0].PayloadType(), clockRate: int64(media.Formats[0].ClockRate()),
			url: setup.URL.CloneWithoutCredentials().String(), ssrc: *transport.SSRC, channel: uint8(2 * index),
		}
		sender.randomize()
		if ids := transport.InterleavedIDs; ids != nil {
			if ids[1] > math.MaxUint8 {
				return fmt.Errorf("there is no channel %d", ids[1])
			}
			sender.channel = uint8(ids[0])
		} else if ports := transport.ClientPorts; ports != nil {
			if min(ports[0], ports[1]) < 1 || max(ports[0], ports[1]) > math.MaxUint16 {
				return fmt.Errorf("there are no ports %d and %d", ports[0], ports[1])
			}
			// Media goes only to the address that asked for it.
			for i, port := range ports {
				sender.ports[i] = netip.AddrPortFrom(s.peer.Address.Addr(), uint16(port))
			}
		}
		s.player.add(sender)
		return nil
	}
	return errors.New("the media that was set up is not one that was offered")
}

// play joins the stream, and starts sending once the answer is out.
func (s *session) play() error {
	c := s.conn
	if s.stop != nil {
		return nil // some players repeat PLAY as a keep-alive
	}
	reader, err := s.offer.stream.Subscribe(bridge.ReaderOptions{Peer: s.peer})
	if err != nil {
		return err
	}
	transport := *s.rtsp.SetuppedTransport()
	if s.player.send = overTCP(c.Conn); transport != gortsplib.TransportTCP {
		s.player.send = overUDP(s.server.opts.RTP, s.server.opts.RTCP, s.player.senders)
	}
	position := s.player.enter(reader)
	var info headers.RTPInfo
	for _, sender := range s.player.senders {
		info = append(info, &headers.RTPInfoEntry{URL: sender.url, SequenceNumber: new(sender.sequence), Timestamp: new(sender.timestamp(position))})
	}

	ctx, cancel := context.WithCancel(s.server.ctx)
	answered, done := make(chan struct{}), make(chan error, 1)
	s.played, s.stop = true, func() error {
		cancel()
		c.update(func() { c.playing = false })
		return <-done
	}
	// gortsplib would overwrite an RTP-Info that the handler returned.
	amend := func(res *base.Response) {
		res.Header["RTP-Info"] = info.Marshal()
		res.Header["Range"] = base.HeaderValue{fmt.Sprintf("npt=%.3f-", max(position, 0).Seconds())}
	}
	c.update(func() { c.playing, c.amend, c.afterWrite = true, amend, func() { close(answered) } })
	go func() { done <- s.send(ctx, reader, answered) }()
	s.log.Info("player joined", "transport", transport.String())
	return nil
}

// send runs the player, and returns nil if it was stopped.
func (s *session) send(ctx context.Context, reader *bridge.Reader, answered <-chan struct{}) error {
	defer reader.Close()
	select {
	case <-answered:
	case <-ctx.Done():
		return nil
	}
	err := s.player.run(ctx)
	if errors.Is(err, context.Canceled) || s.server.ctx.Err() != nil {
		return nil
	}
	s.rtsp.Close()
	return err
}

func (s *session) pause() (err error) {
	if s.stop != nil {
		err, s.stop = s.stop(), nil
	}
	return err
}

// close ends the session for the reason that gortsplib gives.
func (s *session) close(reason error) {
	err := s.pause()
	s.stream.Close()
	switch {
	case !s.played:
	case errors.Is(err, os.ErrDeadlineExceeded):
		s.log.Warn("slow player dropped", "error", fmt.Sprintf("it has read nothing for %v", writeTimeout))
	case errors.Is(err, bridge.ErrTooSlow):
		s.log.Warn("slow player dropped", "error", err)
	case errors.Is(err, io.EOF):
		s.log.Info("player left", "why", "the stream ended")
	case err != nil:
		s.log.Info("player left", "why", err)
	default:
		s.log.Info("player left", "why", reason)
	}
}
