package asftrack

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// maxConfigSize keeps a header small enough for a player that takes it in one piece.
	maxConfigSize = 4 << 10
	maxSampleRate = 384_000
	maxChannels   = 8
)

// plainCodec says how ASF declares a codec.
type plainCodec struct {
	kind   bridge.Kind
	fourCC string // for video
	tag    uint16 // for audio, the WAVE format tag
	// sampleSize is the bytes in a sample of one channel, or zero for compressed audio.
	sampleSize int
}

// plainCodecs lists, by FFmpeg's name, the codecs that a source may send with no ASF header.
var plainCodecs = map[string]plainCodec{
	"h264":      {kind: bridge.Video, fourCC: "H264"},
	"aac":       {kind: bridge.Audio, tag: 0x00FF},
	"mp3":       {kind: bridge.Audio, tag: 0x0055},
	"pcm_s16le": {kind: bridge.Audio, tag: 0x0001, sampleSize: 2},
	"pcm_alaw":  {kind: bridge.Audio, tag: 0x0006, sampleSize: 1},
	"pcm_mulaw": {kind: bridge.Audio, tag: 0x0007, sampleSize: 1},
}

// Stream declares a track as an ASF stream, which has yet to be given a number. It is the
// inverse of Track. The error says why the track can't be carried.
func Stream(t bridge.Track) (asf.Stream, error) {
	codec, ok := plainCodecs[t.Codec]
	switch {
	case !ok:
		names := slices.Sorted(maps.Keys(plainCodecs))
		return asf.Stream{}, fmt.Errorf("the codec %q is not supported; use one of %s", t.Codec, strings.Join(names, ", "))
	case t.Kind != codec.kind:
		return asf.Stream{}, fmt.Errorf("%s is %s, but the track's kind is %q", t.Codec, codec.kind, t.Kind)
	case t.Encrypted:
		return asf.Stream{}, fmt.Errorf("encrypted %s is not supported", t.Codec)
	case len(t.Config) > maxConfigSize:
		return asf.Stream{}, fmt.Errorf("the %s configuration has %d bytes, and the limit is %d", t.Codec, len(t.Config), maxConfigSize)
	}
	t.Bitrate = toInt(int64(max(t.Bitrate, 0)))
	if t.Kind == bridge.Video {
		return videoStream(t, codec)
	}
	return audioStream(t, codec)
}

func videoStream(t bridge.Track, codec plainCodec) (asf.Stream, error) {
	if tooLarge(t) || min(t.Width, t.Height) < 0 {
		return asf.Stream{}, fmt.Errorf("the picture is %dx%d, and the limit is %dx%d", t.Width, t.Height, maxLongSide, maxShortSide)
	}
	video := asf.VideoFormat{
		Width: uint32(t.Width), Height: uint32(t.Height), BitsPerPixel: 24, FourCC: [4]byte([]byte(codec.fourCC)), CodecData: t.Config,
	}
	return asf.Stream{Type: asf.VideoMedia, TypeData: video.TypeData(), Bitrate: uint32(t.Bitrate)}, nil
}

func audioStream(t bridge.Track, codec plainCodec) (_ asf.Stream, err error) {
	if t.Codec == "aac" {
		if t, err = completeAAC(t); err != nil {
			return asf.Stream{}, err
		}
	}
	if t.SampleRate < 1 || t.SampleRate > maxSampleRate || t.Channels < 1 || t.Channels > maxChannels {
		return asf.Stream{}, fmt.Errorf("%s needs a sample rate of up to %d Hz and 1 to %d channels, but has %d Hz and %d",
			t.Codec, maxSampleRate, maxChannels, t.SampleRate, t.Channels)
	}
	audio := asf.AudioFormat{
		Tag: codec.tag, Channels: uint16(t.Channels), SampleRate: uint32(t.SampleRate), BlockAlign: 1, BitsPerSample: 16, CodecData: t.Config,
	}
	if codec.sampleSize > 0 {
		audio.BlockAlign, audio.BitsPerSample = uint16(codec.sampleSize*t.Channels), uint16(8*codec.sampleSize)
		t.Bitrate = 8 * codec.sampleSize * t.Channels * t.SampleRate
	}
	audio.BytesPerSecond = uint32(t.Bitrate / 8)
	return asf.Stream{Type: asf.AudioMedia, TypeData: audio.TypeData(), Bitrate: uint32(t.Bitrate)}, nil
}

// completeAAC takes the sample rate and channels from the AudioSpecificConfig. If there is
// none, it makes one for AAC-LC from them.
func completeAAC(t bridge.Track) (_ bridge.Track, err error) {
	const eightChannels = 7 // the channel configuration for 7.1 (ISO/IEC 14496-3 1.6.3.5)
	if len(t.Config) == 0 {
		if t.SampleRate < 1 || t.Channels < 1 {
			return t, errors.New("aac needs an AudioSpecificConfig, or a sample rate and channels")
		}
		config := mpeg4audio.AudioSpecificConfig{
			Type: mpeg4audio.ObjectTypeAACLC, SampleRate: t.SampleRate, ChannelConfig: uint8(min(t.Channels, eightChannels)),
		}
		t.Config, err = config.Marshal()
		return t, err
	}
	var config mpeg4audio.AudioSpecificConfig
	if err := config.Unmarshal(t.Config); err != nil {
		return t, fmt.Errorf("the aac configuration is not a readable AudioSpecificConfig: %w", err)
	}
	t.SampleRate, t.Channels = config.SampleRate, cmp.Or(int(config.ChannelConfig), t.Channels)
	if config.ChannelConfig == eightChannels {
		t.Channels = 8
	}
	return t, nil
}
