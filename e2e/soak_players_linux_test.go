//go:build slow

package e2e

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

// frameSink takes what a player gets. While it blocks, the player reads nothing.
type frameSink func(kind bridge.Kind, at time.Duration, data []byte)

// soakPlayer plays a point until it fails or ctx ends, and then hangs up without a word.
type soakPlayer struct {
	name       string
	transcoded bool
	play       func(ctx context.Context, point string, sink frameSink) error
}

func (s *soak) players() []soakPlayer {
	return []soakPlayer{
		{"mmsh", false, s.playMMSH},
		{"ASF over RTSP", false, s.playASFOverRTSP},
		{"RTSP over TCP", true, s.rtspPlayer(s.dialRTSP, false)},
		{"RTSP over UDP", true, s.rtspPlayer(s.dialRTSP, true)},
		{"LongLived", true, s.rtspPlayer(s.dialLongLived, false)},
		{"QuickTime", true, s.rtspPlayer(s.dialQuickTime, false)},
		{"HLS", true, s.playHLS},
	}
}

func bothTracks(harms ...harm) map[bridge.Kind][]harm {
	return map[bridge.Kind][]harm{bridge.Video: harms, bridge.Audio: harms}
}

func (s *soak) startPlayers() {
	for _, p := range s.players() {
		live, coded := &ledger{encoder: "live", excuses: bothTracks(liveSwitch, liveHang)}, &ledger{encoder: "coded", excuses: bothTracks()}
		if p.transcoded {
			live.step = map[bridge.Kind]time.Duration{bridge.Video: soakFrame * 3 / 2, bridge.Audio: 35 * time.Millisecond}
			live.excuses = map[bridge.Kind][]harm{
				bridge.Video: {liveSwitch, liveHang, liveHole, livePicture}, bridge.Audio: {liveSwitch, liveHang, liveHole, liveSound}, hungUp: {liveFormat},
			}
			live.late = captionDelay
		}
		if p.name == "HLS" { // it closes a hole by leaving out sound up to a picture
			live.excuses, live.late = bothTracks(liveSwitch, liveHang, liveHole, livePicture, liveSound), captionDelay+3*time.Second
			coded.excuses[bridge.Audio] = []harm{codedHole}
		}
		if p.name == "RTSP over UDP" {
			coded.excuses = bothTracks(codedBurst)
		}
		if p.name == "RTSP over TCP" {
			s.witness = live
		}
		s.keepPlaying(p, "live", live)
		s.keepPlaying(p, "coded", coded)
		switch p.name {
		case "RTSP over TCP", "RTSP over UDP":
			s.keepPlaying(p, "steady", &ledger{step: live.step, excuses: bothTracks()})
		case "HLS": // whose sound is AAC that is made for it
			s.keepPlaying(p, "steady", &ledger{step: live.step, excuses: map[bridge.Kind][]harm{bridge.Video: nil}, late: live.late})
		}
	}
	mmsh := s.players()[0]
	pulled := &ledger{encoder: "coded", excuses: bothTracks(pullRestart)}
	pulled.excuses[repeated] = []harm{pullRestart}
	s.keepPlaying(mmsh, "pulled", pulled)
	for _, point := range []string{"copy", "made", "auto"} {
		s.keepPlaying(mmsh, point, &ledger{excuses: bothTracks()})
	}
}

func (s *soak) keepPlaying(p soakPlayer, point string, l *ledger) {
	l.name = p.name + " of " + point
	s.keep(l, func() error { return p.play(s.ctx, point, l.add) })
}

// keep runs a healthy player, which comes back if it is disconnected.
func (s *soak) keep(l *ledger, play func() error) {
	s.ledgers = append(s.ledgers, l)
	s.every(time.Second, func() {
		if err := play(); s.ctx.Err() == nil {
			l.lose(hungUp, fmt.Sprint("it has ended: ", err))
		}
	})
}

// asfSink returns a function that takes the data packets behind a header.
func asfSink(header []byte, sink frameSink) (func(packet []byte) error, error) {
	h, err := asf.ParseHeader(header)
	if err != nil {
		return nil, err
	}
	demuxer := asf.NewDemuxer(h)
	return func(packet []byte) error {
		frames, err := demuxer.Demux(nil, packet)
		for _, f := range frames {
			if kind := streamKinds[f.Stream]; kind != "" {
				sink(kind, f.Time, f.Data)
			} else {
				sink(bridge.Text, f.Time, nil)
			}
		}
		return err
	}, nil
}

var streamKinds = map[uint8]bridge.Kind{videoStream: bridge.Video, audioStream: bridge.Audio}

var errStreamChange = errors.New("the player was told of a change of stream, which stops some")

func (s *soak) playMMSH(ctx context.Context, point string, sink frameSink) error {
	client, err := wmsp.Dial(ctx, s.url("mmsh", point), wmsp.ClientOptions{})
	if err != nil {
		return err
	}
	defer client.Close()
	var take func([]byte) error
	for err == nil {
		var m wmsp.Message
		switch m, err = client.Read(); {
		case err != nil:
		case m.Header == nil:
			err = take(m.Packet)
		case take != nil:
			err = errStreamChange
		default:
			take, err = asfSink(m.Header, sink)
		}
	}
	return err
}
