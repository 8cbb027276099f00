package rtsp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

func TestMain(m *testing.M) {
	testkit.RaiseParallelism()
	goleak.VerifyTestMain(m)
}

const (
	start  = "\x00\x00\x00\x01"
	params = start + "\x67\x42\xC0\x0A\xDA\x25\x90" + start + "\x68\xCE\x0F\xC8"
	step   = 40 * time.Millisecond
)

var (
	videoTrack = bridge.Track{ID: 1, Kind: bridge.Video, Codec: "h264", Config: []byte(params), Width: 32, Height: 32}
	audioTrack = bridge.Track{ID: 2, Kind: bridge.Audio, Codec: "aac", Config: []byte{0x11, 0x90}, SampleRate: 48000, Channels: 2}
)

// fixture is a server of one stream, at the point "live".
type fixture struct {
	address, url string
	server       *Server
	stream       *bridge.Stream
	variant      *bridge.Stream // for ?rendition=360p&audio=opus
	log, access  *testkit.Log
}

func newFixture(t *testing.T, gate bridge.Gate, tracks ...bridge.Track) *fixture {
	t.Parallel()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	f := &fixture{address: l.Addr().String(), url: fmt.Sprintf("rtsp://%s/live", l.Addr()), log: testkit.NewLog(t), access: testkit.NewLog(t)}
	f.stream = bridge.NewStream(f.log.Logger())
	f.stream.SetFormat(&bridge.Format{Tracks: tracks, Title: "a\r\nm=injected"})
	opts := ServerOptions{Listener: l, Gate: gate, Logger: f.log.Logger(), AccessLog: f.access, Open: func(_ context.Context, point string) (*bridge.Stream, error) {
		if point != "live" {
			return nil, bridge.ErrNoPoint
		}
		return f.stream, nil
	}}
	f.variant = bridge.NewStream(nil)
	opts.OpenVariant = func(_ context.Context, _ string, v Variant) (*bridge.Stream, error) {
		if v != (Variant{Rendition: "360p", Audio: "opus"}) {
			return nil, fmt.Errorf("%w: %q", ErrNoVariant, v)
		}
		return f.variant, nil
	}
	opts.RTP, opts.RTCP = listenPair(t)
	s, err := NewServer(opts)
	if err != nil {
		t.Fatal(err)
	}
	f.server = s
	t.Cleanup(s.Close)
	return f
}

func listenPair(t *testing.T) (rtp, rtcp *net.UDPConn) {
	for range 100 {
		rtp, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			t.Fatal(err)
		}
		if port := rtp.LocalAddr().(*net.UDPAddr).Port; port%2 == 0 {
			if rtcp, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port + 1}); err == nil {
				return rtp, rtcp
			}
		}
		rtp.Close()
	}
	t.Fatal("no pair of ports is free")
	return nil, nil
}

func slice(i, size int) []byte {
	header := byte(0x41)
	if i%50 == 0 {
		header = 0x65
	}
	return append([]byte{header}, bytes.Repeat([]byte{byte(i%255 + 1)}, size)...)
}

// publish sends frames from up to to, each with a frame of sound, and with a
// keyframe every 50.
func (f *fixture) publish(from, to, size int) {
	for i := from; i < to; i++ {
		data := append([]byte(start), slice(i, size)...)
		if i%50 == 0 {
			data = append([]byte(params), data...)
		}
		at := time.Hour + time.Duration(i)*step
		f.stream.Publish(&bridge.Packet{Track: 1, Time: at, Key: i%50 == 0, Data: data}, &bridge.Packet{Track: 2, Time: at, Data: []byte{byte(i)}})
	}
}

func (f *fixture) play(t *testing.T, transport gortsplib.Transport) *testkit.RTSPPlayer {
	t.Helper()
	p, err := testkit.PlayRTSP(t, f.url, transport)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestAJoinerGetsTheCachedFramesInAnInstantAndThenTheLiveEdgeInStep(t *testing.T) {
	for _, transport := range []gortsplib.Transport{gortsplib.TransportTCP, gortsplib.TransportUDP} {
		t.Run(transport.String(), func(t *testing.T) {
			f := newFixture(t, nil, videoTrack, audioTrack)
			// Over UDP, all that is cached must fit the socket of a player that is slow to read.
			size := map[gortsplib.Transport]int{gortsplib.TransportTCP: 3000, gortsplib.TransportUDP: 100}[transport]
			f.publish(0, 90, size)
			p := f.play(t, transport)
			cached := p.Await(t, "video", 40).Frames
			// Far enough ahead that no delay in joining can have passed it.
			f.publish(3001, 3004, 3000)
			video := p.Await(t, "video", 43)
			testkit.Eventually(t, "the live sound has come", func() bool {
				frames := p.Track("audio").Frames
				return len(frames) > 0 && frames[len(frames)-1].Units[0][0] == 3003%256
			})
			audio := p.Track("audio")

			if !cached[0].Key() || cached[0].Time != 0 || cached[39].Time > 40*time.Millisecond || video.Lost+audio.Lost > 0 {
				t.Errorf("the cached frames run from %v to %v, and %d packets were lost", cached[0].Time, cached[39].Time, video.Lost+audio.Lost)
			}
			for i, frame := range cached {
				if !bytes.Equal(frame.Units[len(frame.Units)-1], slice(50+i, size)) || i > 0 && frame.Time <= cached[i-1].Time {
					t.Fatalf("cached frame %d is wrong, or at %v", i, frame.Time)
				}
			}
			picture, sound := video.Frames[42].Time, audio.Frames[len(audio.Frames)-1].Time
			if len(audio.Frames) > 4 || (picture-sound).Abs() > 50*time.Microsecond || (picture-video.Frames[41].Time-step).Abs() > 20*time.Microsecond {
				t.Errorf("with %d frames of sound, the last is at %v and its picture at %v", len(audio.Frames), sound, picture)
			}

			testkit.Eventually(t, "both tracks have reports", func() bool { return len(p.Track("video").Reports) > 0 && len(p.Track("audio").Reports) > 0 })
			v, a := p.Track("video").Reports[0], p.Track("audio").Reports[0]
			if apart := (v.NTP - v.Time) - (a.NTP - a.Time); apart.Abs() > 50*time.Microsecond {
				t.Errorf("the sender reports put the tracks %v apart", apart)
			}
		})
	}
}

func TestAPlayerThatPausesRejoinsOnTheSameClock(t *testing.T) {
	f := newFixture(t, nil, videoTrack)
	f.publish(0, 1, 10)
	p := f.play(t, gortsplib.TransportTCP)
	p.Await(t, "video", 1)
	if _, err := p.Client.Pause(); err != nil || len(f.stream.Readers()) != 0 {
		t.Fatalf("a pause gave %v, and left %d readers", err, len(f.stream.Readers()))
	}
	f.publish(5000, 5001, 10)
	if _, err := p.Client.Play(nil); err != nil {
		t.Fatal(err)
	}
	if video := p.Await(t, "video", 2); video.Frames[1].Time < 100*time.Second || !video.Frames[1].Key() || video.Lost > 0 {
		t.Errorf("after the pause came a frame at %v, with %d lost", video.Frames[1].Time, video.Lost)
	}
}

func TestPlayersGetAGoodbyeWhenTheStreamEnds(t *testing.T) {
	f := newFixture(t, nil, videoTrack)
	f.publish(0, 1, 10)
	p := f.play(t, gortsplib.TransportTCP)
	p.Await(t, "video", 1)
	f.stream.End()
	if err := p.Client.Wait(); err == nil || !p.Track("video").Goodbye {
		t.Errorf("the player ended with %v, and no BYE", err)
	}
	f.log.Await(t, `why="the stream ended"`)
}

func TestAChangeOfSoundThatTheSDPCannotFollowEndsTheSession(t *testing.T) {
	f := newFixture(t, nil, videoTrack, audioTrack)
	f.publish(0, 1, 10)
	f.play(t, gortsplib.TransportTCP).Await(t, "video", 1)
	other := audioTrack
	other.SampleRate, other.Config = 44100, []byte{0x12, 0x10}
	f.stream.SetFormat(&bridge.Format{Tracks: []bridge.Track{videoTrack, other}})
	f.publish(1, 2, 10)
	f.log.Await(t, "the audio changed to a format that the player must reconnect for")
}

func TestLoginsAreChecked(t *testing.T) {
	f := newFixture(t, auth.New([]auth.User{
		{Name: "viewer", Password: "right", Can: []bridge.Action{bridge.Play}}, {Name: "encoder", Password: "right", Can: []bridge.Action{bridge.Push}},
	}, testkit.NewLog(t).Logger()), videoTrack)
	for login, want := range map[string]string{"": "401", "viewer:wrong@": "401", "encoder:right@": "403", "viewer:right@": "<nil>"} {
		if _, err := testkit.PlayRTSP(t, "rtsp://"+login+f.address+"/live", gortsplib.TransportTCP); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("the login %q gave %v, want %s", login, err, want)
		}
	}
	// Leaving out DESCRIBE is no way round it.
	if answer := dialRaw(t, f).ask(t, "SETUP", "/live/trackID=0", interleaved); !strings.HasPrefix(answer, "RTSP/1.0 401") {
		t.Errorf("a SETUP with no login got %s", answer)
	}
}

func TestNewServerNeedsItsSockets(t *testing.T) {
	if _, err := NewServer(ServerOptions{}); err == nil || errors.Is(err, net.ErrClosed) {
		t.Errorf("got %v", err)
	}
}

func TestPlayersGetAGoodbyeAtShutdown(t *testing.T) {
	f := newFixture(t, nil, videoTrack)
	f.publish(0, 1, 10)
	p := f.play(t, gortsplib.TransportTCP)
	p.Await(t, "video", 1)
	f.server.Close()
	if err := p.Client.Wait(); err == nil || !p.Track("video").Goodbye {
		t.Errorf("the player ended with %v, and no BYE", err)
	}
}
