package transcode

import (
	"cmp"
	"context"
	"fmt"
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
	config.AAC: "aac", config.Opus: "libopus", config.PCMU: "pcm_mulaw", config.PCMA: "pcm_alaw",
}

// Default bitrates, for each channel.
const (
	aacBitrate  = 64_000
	opusBitrate = 48_000
)

// encodeAudio turns the PCM stream into the output's audio track.
func (t *Transcoder) encodeAudio(ctx context.Context, a *attempt) error {
	encoder := audioEncoders[t.settings.Audio.Codec]
	engine, err := t.engines.Find(ctx, t.settings.Engine, encoder)
	if err != nil {
		return err
	}
	header, err := asftrack.Header(a.format)
	if err != nil {
		return err
	}
	rate, channels := a.track.SampleRate, a.track.Channels
	track := bridge.Track{Kind: bridge.Audio, Codec: encoder, SampleRate: rate, Channels: channels, Bitrate: 8 * rate}
	// The engine counts samples, since the times in ASF are only milliseconds.
	args := []string{"-af", fmt.Sprintf("asettb=1/sr,asetpts=N+%d", int(engineClockStart.Seconds())*rate), "-c:a", encoder}
	switch t.settings.Audio.Codec {
	case config.AAC:
		if track, err = aacTrack(lowComplexity(rate, channels)); err != nil {
			return err
		}
		track.Bitrate = cmp.Or(int(t.settings.Audio.Bitrate), aacBitrate*channels)
		args = append(args, "-b:a", strconv.Itoa(track.Bitrate), "-aac_coder", "fast")
	case config.Opus:
		const maxOpusBitrate = 256_000
		track.Codec, track.Bitrate = "opus", min(cmp.Or(int(t.settings.Audio.Bitrate), opusBitrate*channels), maxOpusBitrate*channels)
		args = append(args, "-b:a", strconv.Itoa(track.Bitrate))
	default:
	}

	// The encoder starts at the same time as the decoder, before any timestamp is known.
	clock := encoderClock{rate: rate, frameSize: channels * sampleSize}
	return t.runEngine(ctx, a, job{
		engine: engine, header: header, args: args,
		before: func(p *bridge.Packet, f *asf.Frame) { f.Time = clock.in(p) },
		output: func(f nut.Frame, _ []byte) error {
			if at, ok := clock.out(f.Time); ok {
				t.out.publish(track, &bridge.Packet{Time: at, Data: f.Data})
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
