package transcode

import (
	"bytes"
	"errors"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/dev/testkit/longrun"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	longPicture = 100 * time.Millisecond
	// The sound card is 0.5% fast: these samples should last for 100 ms.
	longSamples, longBlock = 800, 99500 * time.Microsecond
	beepAt                 = 500 * time.Millisecond // in each second
)

// viewer is a sink that notes the times of pictures, and of the beeps in G.711.
type viewer struct {
	bridge.Sink
	mu              sync.Mutex
	pictures, beeps []time.Duration
	seen, heard     time.Duration
	loud            time.Duration // when it last was
}

func (v *viewer) Publish(packets ...*bridge.Packet) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for _, p := range packets {
		if p.Track == trackIDs[bridge.Video] {
			v.pictures, v.seen = append(v.pictures, p.Time), p.Time
			continue
		}
		for i, sample := range p.Data {
			if v.heard = p.Time + pcm.Duration(int64(i), g711Rate); ^sample&0x7F > 0x50 {
				if v.heard-v.loud > 300*time.Millisecond {
					v.beeps = append(v.beeps, v.heard)
				}
				v.loud = v.heard
			}
		}
	}
}

func (v *viewer) await(t *testing.T, at time.Duration) {
	testkit.Eventually(t, "the output reaches "+at.String(), func() bool {
		v.mu.Lock()
		defer v.mu.Unlock()
		return min(v.seen, v.heard) >= at
	})
}

// studio is a source of WMV2 and PCM for a transcoder on the installed FFmpeg.
type studio struct {
	*bridge.Stream
	picture []byte
	log     *testkit.Log
	opts    Options
	viewer  viewer
}

func newStudio(t *testing.T) *studio {
	t.Parallel()
	file, err := os.ReadFile(testkit.Make(t, "-f lavfi -i color=s=32x32:r=10:d=0.1 -f lavfi -i anullsrc=r=8000:cl=mono:d=0.1 -c:v wmv2 -c:a pcm_s16le"))
	r, bad := asf.NewReader(bytes.NewReader(file))
	if err := errors.Join(err, bad); err != nil {
		t.Fatal(err)
	}
	s := &studio{Stream: bridge.NewStream(nil), log: testkit.NewLog(t)}
	for f, err := r.ReadFrame(); err == nil; f, err = r.ReadFrame() {
		if f.Stream == longrun.Video {
			s.picture = f.Data
		}
	}
	r.Header().Streams[0].Extended = &asf.ExtendedStream{FrameDuration: longPicture}
	format, err := asftrack.Format(r.Header())
	if err != nil {
		t.Fatal(err)
	}
	s.SetFormat(format)
	s.opts = Options{
		Settings: config.Default().PointDefaults.Transcode, Engines: ffmpeg.NewFinder(testkit.Engine(t), t.TempDir(), s.log.Logger()), Logger: s.log.Logger(),
		Output: func(next bridge.Sink) bridge.Sink { s.viewer.Sink = next; return &s.viewer },
	}
	s.opts.Settings.Engine, s.opts.Settings.Audio.Codec = config.EngineFFmpeg, config.PCMU
	t.Cleanup(s.opts.Engines.Close)
	return s
}

// send publishes what is captured in a span, with a beep in the middle of each second.
func (s *studio) send(from, to time.Duration) {
	for at := from; at < to; at += longPicture {
		s.Publish(&bridge.Packet{Track: longrun.Video, Time: at, Key: true, Data: s.picture})
	}
	for at := (from + longBlock - 1).Truncate(longBlock); at < to; at += longBlock {
		samples := make([]int16, longSamples)
		for i := range samples {
			if (at+longBlock*time.Duration(i)/longSamples)%time.Second/longPicture == beepAt/longPicture {
				samples[i] = 20000
			}
		}
		s.Publish(&bridge.Packet{Track: longrun.Audio, Time: at.Truncate(time.Millisecond), Key: true, Data: pcm.Append(nil, samples)})
	}
}

// start sends a first second. Unlike an encoder the studio then waits for the result, so
// the transcoder must be ready: one that joins late takes only what is recent.
func (s *studio) start(t *testing.T) *Transcoder {
	if _, err := Prepare(t.Context(), s.opts.Engines, s.opts.Settings); err != nil {
		t.Fatal(err)
	}
	transcoder := New(s.Stream, s.opts)
	t.Cleanup(transcoder.Close)
	testkit.Eventually(t, "the transcoder reads the source", func() bool { return len(s.Readers()) > 0 })
	s.send(0, time.Second)
	s.viewer.await(t, 800*time.Millisecond)
	return transcoder
}

// Those two count samples, which a silent source does not move on.
func TestSixtyDaysOfSamplesInTheSoundsClocks(t *testing.T) {
	const rate = 48000
	age := int64(longrun.Length/time.Second) * rate
	decoded := newPCMClock(int16Samples, rate, 1)
	decoded.place(0, nil, false)
	decoded.samples = age
	encoded := encoderClock{rate: rate, frameSize: int16Samples.size, samples: age / 3}
	sound := make([]byte, decoded.size(100*time.Millisecond))
	for at := longrun.Length; at < longrun.Length+time.Minute; at += longBlock {
		for _, p := range decoded.place(at.Truncate(time.Millisecond), sound, false) {
			if got, ok := encoded.out(encoded.in(p)); !ok || (got-p.Time).Abs() > time.Microsecond {
				t.Fatalf("the sound of %v is encoded for %v", p.Time, got)
			}
		}
		if off := decoded.now() - at - longBlock; off.Abs() >= longrun.MaxDrift {
			t.Fatalf("at %v the sound is off by %v", at, off)
		}
	}
}
