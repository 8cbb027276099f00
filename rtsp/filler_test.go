package rtsp

import (
	"bytes"
	"context"
	"encoding/binary"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

var soundTracks = []bridge.Track{
	audioTrack,
	{ID: 2, Kind: bridge.Audio, Codec: "opus", SampleRate: 48000, Channels: 2},
	{ID: 2, Kind: bridge.Audio, Codec: "pcm_mulaw", SampleRate: 8000, Channels: 1},
	{ID: 2, Kind: bridge.Audio, Codec: "pcm_alaw", SampleRate: 8000, Channels: 1},
}

// playedPacket is an RTP packet, with its times since the player joined.
type playedPacket struct {
	at, sent time.Duration
	filler   bool
}

// playThrough runs source in a bubble, and returns the packets that a player got of
// video and of sound. The source has already sent frame 0.
func playThrough(t *testing.T, soundTrack bridge.Track, source func(*fixture)) (video, sound []playedPacket) {
	synctest.Test(t, func(t *testing.T) {
		f := &fixture{stream: bridge.NewStream(nil)}
		f.stream.SetFormat(&bridge.Format{Tracks: []bridge.Track{videoTrack, soundTrack}})
		f.publish(0, 1, 10)
		silent, _ := silentFrame(soundTrack)
		joined := time.Now()
		p := player{send: func(framed []byte) error {
			for len(framed) > 0 {
				channel, packet, rest := cutFrame(framed)
				framed = rest
				played := playedPacket{
					at: time.Duration(binary.BigEndian.Uint32(packet[4:])) * time.Millisecond, sent: time.Since(joined),
					filler: bytes.HasSuffix(packet, silent) || bytes.HasSuffix(packet, h264Filler[3:]),
				}
				switch channel {
				case 0:
					video = append(video, played)
				case 2:
					sound = append(sound, played)
				}
			}
			return nil
		}}
		p.add(&sender{track: videoTrack, clockRate: 1000})
		p.add(&sender{track: soundTrack, clockRate: 1000, channel: 2})
		reader := must(f.stream.Subscribe(bridge.ReaderOptions{}))
		defer reader.Close()
		p.enter(reader)
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		go func() { _ = p.run(ctx) }() // it ends with ctx
		source(f)
		synctest.Wait()
	})
	return video, sound
}

// publishLive sends the frames of both tracks in real time.
func (f *fixture) publishLive(from, to int) {
	for i := from; i < to; i++ {
		time.Sleep(step)
		f.publish(i, i+1, 10)
	}
}

// publishOnly sends the frames of one track in real time.
func (f *fixture) publishOnly(track bridge.Track, from, to int) {
	for i := from; i < to; i++ {
		time.Sleep(step)
		f.stream.Publish(&bridge.Packet{Track: track.ID, Time: time.Hour + time.Duration(i)*step, Key: true, Data: append([]byte(start), slice(i, 10)...)})
	}
}

// requireFed fails if a track is ever silent for as long as would make ExoPlayer drop
// it, or if its time goes back.
func requireFed(t *testing.T, name string, packets []playedPacket) {
	t.Helper()
	for i, p := range packets[1:] {
		if before := packets[i]; p.sent-before.sent > 6*time.Second || p.at < before.at {
			t.Fatalf("%s: the packet %+v follows %+v", name, p, before)
		}
	}
}

func withoutFiller(packets []playedPacket) []playedPacket {
	return slices.DeleteFunc(slices.Clone(packets), func(p playedPacket) bool { return p.filler })
}

func TestBothTracksGetFillerInAnOutageAndComeBackInStep(t *testing.T) {
	const outage, missed = 20 * time.Second, 500 // frames
	for name, comeBack := range map[string]func(*fixture){
		"a new source":             func(f *fixture) { f.publishLive(25+missed, 100+missed) },
		"a source that was paused": func(f *fixture) { f.publishLive(25, 100) },
		"a source that catches up": func(f *fixture) { f.publish(25, 25+missed, 10); f.publishLive(25+missed, 100+missed) },
	} {
		for _, track := range soundTracks {
			video, sound := playThrough(t, track, func(f *fixture) {
				f.publishLive(1, 25)
				time.Sleep(outage)
				comeBack(f)
			})
			requireFed(t, name+", video", video)
			requireFed(t, name+", "+track.Codec, sound)
			// A source that was paused goes on where it stopped, and its player with it.
			live := name != "a source that was paused"
			if v, s := video[len(video)-1], sound[len(sound)-1]; v != s || s.filler || live && (s.at-s.sent).Abs() > step {
				t.Errorf("%s, %s: the last picture is %+v, and the last sound %+v", name, track.Codec, v, s)
			}
			if got := len(withoutFiller(sound)); got != 100 && got != 100+missed {
				t.Errorf("%s, %s: only %d frames of sound came", name, track.Codec, got)
			}
		}
	}
}

func TestAShortStallLosesNoSound(t *testing.T) {
	_, sound := playThrough(t, audioTrack, func(f *fixture) {
		time.Sleep(120 * step)
		f.publish(1, 121, 10)
	})
	if got := len(withoutFiller(sound)); got != 121 || len(sound) != got {
		t.Errorf("of %d frames, %d are the source's", len(sound), got)
	}
}

func TestPicturesWithoutSoundGetUnbrokenSilence(t *testing.T) {
	both := []bridge.Track{videoTrack, audioTrack}
	for name, tracks := range map[string][]bridge.Track{"the track goes away": both[:1], "the track is silent": both} {
		_, sound := playThrough(t, audioTrack, func(f *fixture) {
			f.stream.SetFormat(&bridge.Format{Tracks: tracks})
			f.publishOnly(videoTrack, 1, 500)
			f.stream.SetFormat(&bridge.Format{Tracks: both})
			f.publishLive(500, 550)
		})
		requireFed(t, name, sound)
		for i, p := range sound[1:] {
			if before := sound[i]; before.filler && (p.at-before.at > 2*step || (p.at-p.sent).Abs() > step) {
				t.Fatalf("%s: the packet %+v follows %+v", name, p, before)
			}
		}
		if got := len(withoutFiller(sound)); got < 50 || len(sound) < 700 {
			t.Errorf("%s: of %d frames, %d are the source's", name, len(sound), got)
		}
	}
}

func TestSoundThatReturnsFarBehindThePicturesIsNotStarvedBySilence(t *testing.T) {
	_, sound := playThrough(t, audioTrack, func(f *fixture) {
		f.publishOnly(videoTrack, 1, 250)
		for i := 250; i < 500; i++ {
			f.publishOnly(videoTrack, i, i+1)
			f.stream.Publish(&bridge.Packet{Track: 2, Time: time.Hour + time.Duration(i-75)*step, Data: []byte{1}})
		}
	})
	if got := len(withoutFiller(sound)); got < 170 {
		t.Errorf("%d frames of the source's sound came", got)
	}
}

func TestASlideShowsVideoGetsFillerWhileItsSoundPlays(t *testing.T) {
	video, sound := playThrough(t, audioTrack, func(f *fixture) {
		f.publishOnly(audioTrack, 1, 750)
		f.publishLive(750, 751)
	})
	requireFed(t, "video", video)
	if got := len(withoutFiller(sound)); got != 751 || len(sound) != got {
		t.Errorf("of %d frames of sound, %d are the source's", len(sound), got)
	}
}
