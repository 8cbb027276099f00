package rtsp

import (
	"bytes"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/bits"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"

	"github.com/wmbridge/wmbridge/bridge"
)

// silence is one silent frame as framed RTP packets. The zero value stands for a format
// that has none.
type silence struct {
	framed   []byte
	duration time.Duration
}

func silenceFor(s *sender) silence {
	frame, duration := silentFrame(s.track)
	if frame == nil {
		return silence{}
	}
	framed, _ := packetize(s.track.Codec, s.payloadType, frame) // the encoders fail only on their settings
	return silence{framed, duration}
}

// silentFrame returns a frame of silence in the format of track, or nil. AAC and Opus
// frames overlap the previous frame, so decoders fade that out and make no click.
func silentFrame(track bridge.Track) ([]byte, time.Duration) {
	const (
		duration    = 20 * time.Millisecond
		g711Samples = 160
	)
	switch track.Codec {
	case "aac":
		// The track's own sample rate and channels would be wrong for HE-AAC, whose core
		// has half the sample rate and may be mono.
		var config mpeg4audio.AudioSpecificConfig
		if config.Unmarshal(track.Config) != nil || config.SampleRate <= 0 {
			return nil, 0
		}
		samples := time.Duration(mpeg4audio.SamplesPerAccessUnit)
		if config.FrameLengthFlag {
			samples = 960
		}
		return silentAAC(config.ChannelConfig), samples * time.Second / time.Duration(config.SampleRate)
	case "opus":
		// RFC 6716 3.1: one fullband CELT frame, whose first symbol says that it is silent.
		const celt, stereo = 0xF8, 0x04
		if track.Channels == 2 {
			return []byte{celt | stereo, 0xFF, 0xFE}, duration
		}
		return []byte{celt, 0xFF, 0xFE}, duration
	case "pcm_mulaw":
		return bytes.Repeat([]byte{0xFF}, g711Samples), duration
	case "pcm_alaw":
		return bytes.Repeat([]byte{0xD5}, g711Samples), duration
	}
	return nil, 0
}

// silentAAC returns a raw data block whose channels have no spectral bands
// (ISO/IEC 14496-3 4.4.2.1). It returns nil for a channel configuration with no fixed layout.
func silentAAC(channelConfig uint8) []byte {
	const (
		single, pair, lfe, end = 0, 1, 3, 7
		// A channel is its gain, window, band count and three flags, all zero.
		channelBits = 8 + 11 + 3
	)
	layouts := map[uint8][]uint64{
		1: {single}, 2: {pair}, 3: {single, pair}, 4: {single, pair, single},
		5: {single, pair, pair}, 6: {single, pair, pair, lfe}, 7: {single, pair, pair, pair, lfe},
	}
	if layouts[channelConfig] == nil {
		return nil
	}
	b, pos := make([]byte, 32), 0
	var instances [end]uint64
	for _, element := range layouts[channelConfig] {
		bits.WriteBitsUnsafe(b, &pos, element<<4|instances[element], 7)
		instances[element]++
		pos += channelBits
		if element == pair {
			pos += 1 + channelBits // no common window
		}
	}
	bits.WriteBitsUnsafe(b, &pos, end, 3)
	return b[:(pos+7)/8]
}
