package transcode

import (
	"encoding/binary"
	"math"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

// sampleFormat is how the PCM between the audio decoder and the encoders stores a sample.
type sampleFormat struct {
	codec string // FFmpeg's name
	tag   uint16 // the WAVE format tag
	size  int
}

var (
	// int16Samples are what plugins and speech servers take.
	int16Samples = sampleFormat{codec: "pcm_s16le", tag: 1, size: 2}
	// floatSamples are what the decoders make and the encoders take. Rounding them to 16 bits
	// adds noise, on which the AAC encoder spends bits, and up to half as much time again.
	floatSamples = sampleFormat{codec: "pcm_f32le", tag: 3, size: 4}
)

func (f sampleFormat) isFloat() bool { return f.tag == floatSamples.tag }

// read returns the sample at the start of b, on the format's own scale.
func (f sampleFormat) read(b []byte) float64 {
	if f.isFloat() {
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(b)))
	}
	return float64(int16(binary.LittleEndian.Uint16(b)))
}

// append is the reverse of read.
func (f sampleFormat) append(b []byte, sample float64) []byte {
	if f.isFloat() {
		return binary.LittleEndian.AppendUint32(b, math.Float32bits(float32(sample)))
	}
	return binary.LittleEndian.AppendUint16(b, uint16(pcm.Clip(sample)))
}

// clip limits audio to full scale, in place. A damaged block can decode to infinity or NaN,
// which would end the AAC encoder.
func (f sampleFormat) clip(audio []byte) {
	if !f.isFloat() {
		return
	}
	for ; len(audio) >= f.size; audio = audio[f.size:] {
		switch sample := math.Float32frombits(binary.LittleEndian.Uint32(audio)); {
		case sample >= -1 && sample <= 1:
		case sample > 1:
			f.append(audio[:0], 1)
		case sample < -1:
			f.append(audio[:0], -1)
		default:
			f.append(audio[:0], 0)
		}
	}
}
