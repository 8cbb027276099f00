package transcode

import (
	"context"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// The codec data of this WAVE format tag has 12 bytes ahead of the config.
	formatHEAAC     = 0x1610
	heaacPrefixSize = 12
)

func lowComplexity(rate, channels int) mpeg4audio.AudioSpecificConfig {
	c := mpeg4audio.AudioSpecificConfig{Type: mpeg4audio.ObjectTypeAACLC, SampleRate: rate, ChannelConfig: uint8(channels)}
	if channels == 8 {
		c.ChannelConfig = 7
	}
	return c
}

// aacTrack describes an AAC track. It encodes the config afresh, so that the same format has
// the same bytes whichever encoder made it.
func aacTrack(c mpeg4audio.AudioSpecificConfig) (bridge.Track, error) {
	config, err := c.Marshal()
	channels := int(c.ChannelConfig)
	if channels == 7 {
		channels = 8
	}
	return bridge.Track{Kind: bridge.Audio, Codec: "aac", Config: config, SampleRate: c.SampleRate, Channels: channels}, err
}

// encodable reports whether our encoder can continue a track that was passed through.
func encodable(track bridge.Track) bool {
	own, err := aacTrack(lowComplexity(track.SampleRate, track.Channels))
	return err == nil && own.Compatible(track)
}

// aacSource is AAC in ASF: raw frames or ADTS.
type aacSource struct {
	track   bridge.Track
	adts    bool
	samples int64 // in a frame
}

// newAACSource reports false for AAC that RTP can't describe.
func newAACSource(wave asf.AudioFormat, first []byte) (aacSource, bool) {
	s := aacSource{samples: mpeg4audio.SamplesPerAccessUnit}
	c, config := lowComplexity(int(wave.SampleRate), int(wave.Channels)), wave.CodecData
	if wave.Tag == formatHEAAC {
		config = config[min(heaacPrefixSize, len(config)):]
	}
	var packets mpeg4audio.ADTSPackets
	s.adts = packets.Unmarshal(first) == nil && len(packets) > 0
	if s.adts {
		c = mpeg4audio.AudioSpecificConfig{Type: packets[0].Type, SampleRate: packets[0].SampleRate, ChannelConfig: packets[0].ChannelConfig}
	} else if len(config) > 0 {
		c = mpeg4audio.AudioSpecificConfig{}
		if c.Unmarshal(config) != nil {
			return s, false
		}
	}
	if c.FrameLengthFlag {
		s.samples = 960
	}
	var err error
	s.track, err = aacTrack(c)
	s.track.Bitrate = 8 * int(wave.BytesPerSecond)
	return s, err == nil && c.SampleRate > 0 && c.ChannelConfig >= 1 && c.ChannelConfig <= 7
}

func (s aacSource) frames(block []byte) [][]byte {
	if !s.adts {
		return [][]byte{block}
	}
	var packets mpeg4audio.ADTSPackets
	if packets.Unmarshal(block) != nil {
		return nil // a player would skip it too
	}
	frames := make([][]byte, len(packets))
	for i, p := range packets {
		frames[i] = p.AU
	}
	return frames
}

// passAudio passes the source's AAC through without encoding it again.
func (t *Transcoder) passAudio(ctx context.Context, a *attempt, source aacSource) error {
	rate := source.track.SampleRate
	var origin time.Duration
	var samples int64
	for {
		p, err := a.next(ctx)
		if err != nil {
			return err
		}
		// Count samples, since ASF's millisecond times are too coarse for gapless frames.
		if off := p.Time - origin - pcm.Duration(samples, rate); !a.worked || off.Abs() > pcm.Duration(source.samples/2, rate) {
			origin, samples = p.Time, 0
		}
		for _, frame := range source.frames(p.Data) {
			t.out.publish(source.track, &bridge.Packet{Time: origin + pcm.Duration(samples, rate), Data: frame})
			samples += source.samples
			a.succeed()
		}
	}
}
