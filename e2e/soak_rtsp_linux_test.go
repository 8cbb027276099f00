//go:build slow

package e2e

import (
	"context"
	"encoding/base64"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"
	messages "github.com/bluenviron/gortsplib/v4/pkg/conn"
	"github.com/bluenviron/gortsplib/v4/pkg/description"
	"github.com/bluenviron/gortsplib/v4/pkg/format"
	"github.com/pion/rtp"

	"github.com/wmbridge/wmbridge/bridge"
)

type dialer func(context.Context) (net.Conn, error)

func (s *soak) dialRTSP(ctx context.Context) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "tcp", s.rtsp)
}

// rtpSink returns a function that takes the RTP packets of one track. Frames are whole
// at the marker, and only their ends matter.
func rtpSink(media *description.Media, sink frameSink) func(*rtp.Packet) {
	kind, rate := bridge.Kind(media.Type), time.Duration(media.Formats[0].ClockRate())
	var last *uint32
	var ticks time.Duration
	var tail []byte
	return func(p *rtp.Packet) {
		const filler, fragment = 12, 28 // H.264's and RFC 6184's types of unit
		payload := p.Payload
		if kind == bridge.Video && payload[0]&0x1F == filler {
			return
		} else if kind == bridge.Video && payload[0]&0x1F == fragment {
			payload = payload[2:]
		}
		if tail = append(tail, payload...); kind == bridge.Video && !p.Marker {
			return
		}
		if last != nil {
			ticks += time.Duration(int32(p.Timestamp - *last))
		}
		sink(kind, ticks/rate*time.Second+ticks%rate*time.Second/rate, tail)
		last, tail = new(p.Timestamp), tail[:0]
	}
}

// listenWithRoom asks for a large buffer, since the usual one holds little over a second
// of coded. The client's UDPReadBufferSize would fail where the system grants less.
func listenWithRoom(network, address string) (net.PacketConn, error) {
	conn, err := net.ListenPacket(network, "127.0.0.1"+address)
	if udp, ok := conn.(*net.UDPConn); ok {
		_ = udp.SetReadBuffer(4 << 20) // Linux gives what it may, and no error
	}
	return conn, err
}

func (s *soak) rtspPlayer(dial dialer, udp bool) func(context.Context, string, frameSink) error {
	return func(ctx context.Context, point string, sink frameSink) error {
		u, err := base.ParseURL(s.url("rtsp", point))
		if err != nil {
			return err
		}
		conn, err := dial(ctx)
		if err != nil {
			return err
		}
		defer context.AfterFunc(ctx, func() { conn.Close() })()
		c := &gortsplib.Client{
			Scheme: u.Scheme, Host: u.Host, Transport: new(gortsplib.TransportTCP), ReadTimeout: recoverWithin, InitialUDPReadTimeout: recoverWithin,
			DialContext:  func(context.Context, string, string) (net.Conn, error) { return conn, nil },
			ListenPacket: listenWithRoom, OnPacketsLost: func(uint64) {}, OnDecodeError: func(error) {},
		}
		if udp {
			c.Transport = new(gortsplib.TransportUDP)
		}
		if err := c.Start2(); err != nil {
			return err
		}
		defer c.Close()
		session, _, err := c.Describe(u)
		if err == nil {
			err = c.SetupAll(session.BaseURL, session.Medias)
		}
		if err != nil {
			return err
		}
		for _, media := range session.Medias {
			c.OnPacketRTP(media, media.Formats[0], rtpSink(media, sink))
		}
		if _, err := c.Play(nil); err != nil {
			return err
		}
		return c.Wait()
	}
}

var (
	sdpHeader = regexp.MustCompile(`wms-hdr.asfv1;base64,(\S+)`)
	sdpStream = regexp.MustCompile(`a=control:\S*stream=(\d+)`)
)

// playASFOverRTSP makes the requests of MS-RTSP's examples.
func (s *soak) playASFOverRTSP(ctx context.Context, point string, sink frameSink) error {
	conn, err := s.dialRTSP(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	var session string
	var take func([]byte) error
	var packet []byte
	script, asked := []string{"DESCRIBE %s RTSP/1.0"}, time.Time{}
	ask := func() {
		fmt.Fprintf(conn, script[0]+"\r\nCSeq: 1\r\nUser-Agent: WMPlayer/9.0.0.2833\r\n%s\r\n", s.url("rtsp", point), session)
		script, asked = script[1:], time.Now()
	}
	ask()
	for in := messages.NewConn(conn); err == nil; {
		message, broken := in.Read()
		switch m := message.(type) {
		case *base.Response:
			if m.StatusCode != base.StatusOK {
				return fmt.Errorf("got %v", m)
			}
			if id := m.Header["Session"]; id != nil {
				session = "Session: " + strings.Split(id[0], ";")[0] + "\r\n"
			}
			if encoded := sdpHeader.FindSubmatch(m.Body); encoded != nil {
				header, _ := base64.StdEncoding.AppendDecode(nil, encoded[1]) // a bad one won't parse
				take, err = asfSink(header, sink)
				for i, n := range sdpStream.FindAllSubmatch(m.Body, audioStream) {
					script = append(script, fmt.Sprintf("SETUP %%s/stream=%s RTSP/1.0\r\nTransport: RTP/AVP/TCP;unicast;interleaved=%d-%d", n[1], 2*i, 2*i+1))
				}
				script = append(script, "PLAY %s RTSP/1.0")
			}
			if len(script) > 0 {
				ask()
			}
		case *base.Request:
			err = fmt.Errorf("the server says %v", m)
		case *base.InterleavedFrame:
			const rtpHeader, asfHeader, marker = 12, 4, 0x80
			if m.Channel%2 == 0 {
				if packet = append(packet, m.Payload[rtpHeader+asfHeader:]...); m.Payload[1]&marker != 0 {
					packet, err = packet[:0], take(packet)
				}
			}
			if time.Since(asked) > 20*time.Second {
				script = []string{"GET_PARAMETER %s RTSP/1.0"}
				ask()
			}
		}
		if broken != nil {
			return broken
		}
	}
	return err
}

// rtspTarget is a server that a point is forwarded to.
type rtspTarget struct{ *ledger }

func (rtspTarget) OnAnnounce(*gortsplib.ServerHandlerOnAnnounceCtx) (*base.Response, error) {
	return &base.Response{StatusCode: base.StatusOK}, nil
}

func (rtspTarget) OnSetup(*gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return &base.Response{StatusCode: base.StatusOK}, nil, nil
}

func (t rtspTarget) OnRecord(ctx *gortsplib.ServerHandlerOnRecordCtx) (*base.Response, error) {
	medias := ctx.Session.AnnouncedDescription().Medias
	sinks := make([]func(*rtp.Packet), len(medias))
	for i, media := range medias {
		sinks[i] = rtpSink(media, t.add)
	}
	ctx.Session.OnPacketRTPAny(func(media *description.Media, _ format.Format, p *rtp.Packet) { sinks[slices.Index(medias, media)](p) })
	return &base.Response{StatusCode: base.StatusOK}, nil
}

func (s *soak) startRTSPTarget() {
	l := &ledger{name: "the RTSP target of coded", excuses: bothTracks()}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		s.t.Fatal(err)
	}
	s.setup.rtspTarget = listener.Addr().String()
	target := &gortsplib.Server{
		Handler: rtspTarget{l}, RTSPAddress: s.setup.rtspTarget, ReadTimeout: recoverWithin,
		Listen: func(string, string) (net.Listener, error) { return listener, nil },
	}
	if err := target.Start(); err != nil {
		s.t.Fatal(err)
	}
	s.ledgers = append(s.ledgers, l)
	s.wg.Go(func() {
		<-s.ctx.Done()
		target.Close()
	})
}
