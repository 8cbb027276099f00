// Package wav reads and writes the WAV files that speech engines exchange.
package wav

import (
	"encoding/binary"
	"errors"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

var le = binary.LittleEndian

// Read returns the audio in a WAV file, mixed into one channel, and its sample rate.
//
// An engine that streams can't know the lengths when it writes the header, and puts zero
// or something huge there. The audio then runs to the end of b.
func Read(b []byte) (samples []int16, rate int, err error) {
	if len(b) < 12 || (string(b[:4]) != "RIFF" && string(b[:4]) != "RF64") || string(b[8:12]) != "WAVE" {
		return nil, 0, errors.New("not a WAV file")
	}
	var f format
	for b = b[12:]; len(b) >= 8; {
		id, size := string(b[:4]), int(min(uint64(le.Uint32(b[4:])), uint64(len(b)-8)))
		b = b[8:]
		switch id {
		case "fmt ":
			if f, err = parseFormat(b[:size]); err != nil {
				return nil, 0, err
			}
		case "data":
			if f.rate == 0 {
				return nil, 0, errors.New("the WAV file has no format before its sound")
			}
			if size > 0 {
				b = b[:size]
			}
			return f.mono(b), f.rate, nil
		}
		b = b[min(size+size%2, len(b)):] // chunks are padded to an even length
	}
	return nil, 0, errors.New("the WAV file ends before its sound")
}

// Append appends a WAV file of one 16-bit channel.
func Append(b []byte, samples []int16, rate int) []byte {
	size := uint32(2 * len(samples))
	b = le.AppendUint32(append(b, "RIFF"...), 36+size)
	b = le.AppendUint32(append(b, "WAVEfmt "...), 16)
	b = le.AppendUint16(le.AppendUint16(b, tagInteger), 1)
	b = le.AppendUint32(le.AppendUint32(b, uint32(rate)), uint32(2*rate))
	b = le.AppendUint16(le.AppendUint16(b, 2), 16)
	b = le.AppendUint32(append(b, "data"...), size)
	return pcm.Append(b, samples)
}
