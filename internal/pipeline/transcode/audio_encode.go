package transcode

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/nut"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// audioEncoders names FFmpeg's encoder for each codec.
var audioEncoders = map[config.AudioCodec]string{
	config.AAC: "aac", config.Opus: "libopus", config.PCMU: "pcm_mulaw", config.PCMA: "pcm_alaw", wmaCodec: string(wmaCodec),
}

// Default bitrates, for each channel.
const (
	aacBitrate  = 64_000
	opusBitrate = 48_000
	wmaBitrate  = 48_000
)

// addAudioEncodings adds an encoding for each codec but the main one. Only WMA runs without
// being asked for.
func (t *Transcoder) addAudioEncodings(withWMA bool) {
	t.audio = map[config.AudioCodec]*encoding{t.settings.Audio.Codec: t.out.main[bridge.Audio]}
	t.audioDemand = make(map[*encoding]*demand)
	for codec := range audioEncoders {
		if t.audio[codec] != nil || codec == wmaCodec && !withWMA {
			continue
		}
		e := t.out.addEncoding(bridge.Audio)
		t.audio[codec], e.onDemand = e, codec != wmaCodec
		if e.onDemand {
			t.audioDemand[e] = newDemand(func() bool { return t.out.hasReaders(func(v *variant) bool { return v.audio == e }) })
		}
	}
	t.pcmDemand = newDemand(func() bool {
		return withWMA || slices.ContainsFunc(slices.Collect(maps.Values(t.audioDemand)), func(d *demand) bool { return !d.Expired() })
	})
}

// inheritAudioDemand keeps the codecs running that were wanted of old, and ends the streams of
// the others.
func (t *Transcoder) inheritAudioDemand(old *Transcoder) {
	for codec, e := range t.audio {
		d := t.audioDemand[e]
		if d == nil {
			continue
		}
		if was := old.audioDemand[old.audio[codec]]; was != nil {
			d.Inherit(was.Timer)
		}
		for _, v := range t.out.allVariants() {
			if v.audio == e && d.Expired() {
				t.out.update(v.end)
			}
		}
	}
}

// runAudioEncoder encodes the PCM stream in one codec, for as long as that is wanted.
func (t *Transcoder) runAudioEncoder(ctx context.Context, codec config.AudioCodec, decoded <-chan struct{}) {
	target := t.audio[codec]
	s := stage{name: string(codec) + " encoder", in: t.pcm, finished: decoded, giveUp: t.withdrawing(target)}
	s.run = func(ctx context.Context, a *attempt) error { return t.encodeAudio(ctx, a, codec, target) }
	if target == t.out.main[bridge.Audio] {
		s.name = "audio encoder"
	}
	d := t.audioDemand[target]
	if d == nil {
		t.supervise(ctx, s)
		return
	}
	d.serve(ctx, decoded, func(ctx context.Context) {
		t.out.setRunning(target, true)
		t.pcmDemand.Request()
		t.supervise(ctx, s)
		t.out.setRunning(target, false)
		t.out.report(s.name, "")
	})
}

// audioTrack returns the track that a codec makes of PCM, and its encoder's arguments. The
// configured bitrate applies to the main codec only.
func (t *Transcoder) audioTrack(codec config.AudioCodec, pcm bridge.Track) (track bridge.Track, args []string, err error) {
	bitrate := 0
	if codec == t.settings.Audio.Codec {
		bitrate = int(t.settings.Audio.Bitrate)
	}
	track = bridge.Track{Kind: bridge.Audio, Codec: audioEncoders[codec], SampleRate: outputRate, Channels: min(t.settings.Audio.Channels, 2)}
	switch codec {
	case config.AAC:
		track, err = aacTrack(lowComplexity(pcm.SampleRate, pcm.Channels))
		track.Bitrate, args = cmp.Or(bitrate, aacBitrate*track.Channels), []string{"-aac_coder", "fast"}
	case config.Opus:
		const maxOpusBitrate = 256_000
		track.Codec, track.Bitrate = "opus", min(cmp.Or(bitrate, opusBitrate*track.Channels), maxOpusBitrate*track.Channels)
	case config.PCMU, config.PCMA:
		track.SampleRate, track.Channels, track.Bitrate = g711Rate, 1, 8*g711Rate
	default:
		track.Bitrate = wmaBitrate * track.Channels
	}
	return track, append(args, "-c:a", audioEncoders[codec], "-b:a", strconv.Itoa(track.Bitrate),
		"-ar", strconv.Itoa(track.SampleRate), "-ac", strconv.Itoa(track.Channels)), err
}

// encodeAudio turns the PCM stream into an encoding.
func (t *Transcoder) encodeAudio(ctx context.Context, a *attempt, codec config.AudioCodec, target *encoding) error {
	if target == t.out.main[bridge.Audio] && t.passingAudio.Load() {
		return io.EOF // This PCM is for the other codecs.
	}
	engine, err := t.engines.Find(ctx, t.settings.Engine, audioEncoders[codec])
	if err != nil {
		return err
	}
	header, err := asftrack.Header(a.format)
	if err != nil {
		return err
	}
	track, args, err := t.audioTrack(codec, a.track)
	if err != nil {
		return err
	}
	rate := a.track.SampleRate
	// The engine counts samples, since the times in ASF are only milliseconds.
	args = append(args, "-af", fmt.Sprintf("asettb=1/sr,asetpts=N+%d", int(engineClockStart.Seconds())*rate))

	// The encoder starts at the same time as the decoder, before any timestamp is known.
	clock := encoderClock{rate: rate, frameSize: a.track.Channels * t.sampleFormat().size}
	return t.runEngine(ctx, a, job{
		engine: engine, header: header, args: args,
		before: func(p *bridge.Packet, f *asf.Frame) { f.Time = clock.in(p) },
		output: func(f nut.Frame, stream nut.Stream) error {
			if codec == wmaCodec {
				track.Config = stream.Config
				if len(f.Data) != wmaBlockSize(track) {
					return fmt.Errorf("the engine put out a WMA block of %d bytes, where the header states %d", len(f.Data), wmaBlockSize(track))
				}
			}
			if at, ok := clock.out(f.Time); ok {
				t.out.publishTo(target, track, &bridge.Packet{Time: at, Data: f.Data})
			}
			return nil
		},
	})
}

// encoderClock maps an encoder's continuous sample count to the timeline, which has gaps.
type encoderClock struct {
	rate, frameSize int

	mu      sync.Mutex
	samples int64
	offset  time.Duration
	since   time.Duration // the time on the encoder's clock from which offset applies
}

// in returns the time of p on the encoder's clock.
func (c *encoderClock) in(p *bridge.Packet) time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	at := pcm.Duration(c.samples, c.rate)
	if c.samples == 0 || (p.Time-at-c.offset).Abs() > time.Millisecond {
		c.offset, c.since = p.Time-at, at
	}
	c.samples += int64(len(p.Data) / c.frameSize)
	return at
}

// out returns the time on the timeline. It reports false for audio that was still inside the
// encoder when a gap began, since that would reach players far too late.
func (c *encoderClock) out(at time.Duration) (time.Duration, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return at + c.offset, at >= c.since-time.Microsecond
}
