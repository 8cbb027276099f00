package wav

import (
	"errors"
	"fmt"
	"math"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	tagInteger    = 1
	tagFloat      = 3
	tagExtensible = 0xFFFE

	minRate     = 4000
	maxRate     = 192000
	maxChannels = 8
)

type format struct {
	rate, channels int
	width          int                  // of a sample, in bytes
	sample         func([]byte) float64 // on the scale of 16 bits
}

// parseFormat reads a WAVEFORMATEX or WAVEFORMATEXTENSIBLE.
func parseFormat(b []byte) (format, error) {
	if len(b) < 16 {
		return format{}, errors.New("the WAV file's format is cut short")
	}
	tag, channels, rate, bits := le.Uint16(b), le.Uint16(b[2:]), le.Uint32(b[4:]), le.Uint16(b[14:])
	if tag == tagExtensible && len(b) >= 26 {
		tag = le.Uint16(b[24:]) // the start of the SubFormat GUID
	}
	if channels < 1 || channels > maxChannels || rate < minRate || rate > maxRate {
		return format{}, fmt.Errorf("the WAV file has %d channels at %d Hz; the limits are 1 to %d, and %d to %d Hz",
			channels, rate, maxChannels, minRate, maxRate)
	}
	f := format{rate: int(rate), channels: int(channels), width: int(bits / 8)}
	switch {
	case tag == tagInteger && bits == 8:
		f.sample = func(b []byte) float64 { return (float64(b[0]) - 128) * 256 }
	case tag == tagInteger && (bits == 16 || bits == 24 || bits == 32):
		f.sample = func(b []byte) float64 { return float64(int16(le.Uint16(b[len(b)-2:]))) }
	case tag == tagFloat && bits == 32:
		f.sample = func(b []byte) float64 { return scale(float64(math.Float32frombits(le.Uint32(b)))) }
	case tag == tagFloat && bits == 64:
		f.sample = func(b []byte) float64 { return scale(math.Float64frombits(le.Uint64(b))) }
	default:
		return format{}, fmt.Errorf("the WAV file has format %#x with %d bits, which is not integer or floating-point PCM", tag, bits)
	}
	return f, nil
}

func scale(v float64) float64 {
	if math.IsNaN(v) {
		return 0
	}
	return max(-1, min(v, 1)) * 32768
}

// mono mixes the whole frames in b.
func (f format) mono(b []byte) []int16 {
	samples := make([]int16, len(b)/(f.width*f.channels))
	for i := range samples {
		sum := 0.0
		for range f.channels {
			sum += f.sample(b[:f.width])
			b = b[f.width:]
		}
		samples[i] = pcm.Clip(sum / float64(f.channels))
	}
	return samples
}
