// Package pcm converts, resamples and measures 16-bit PCM audio, and detects speech in it.
package pcm

import (
	"encoding/binary"
	"math"
	"time"
)

// Mono returns interleaved little-endian samples mixed into one channel.
func Mono(b []byte, channels int) []int16 {
	out := make([]int16, len(b)/(2*channels))
	for i := range out {
		sum := 0
		for c := range channels {
			sum += int(int16(binary.LittleEndian.Uint16(b[2*(i*channels+c):])))
		}
		out[i] = int16(sum / channels)
	}
	return out
}

// Append appends samples in little-endian order.
func Append(b []byte, samples []int16) []byte {
	for _, s := range samples {
		b = binary.LittleEndian.AppendUint16(b, uint16(s))
	}
	return b
}

// Clip rounds v to the nearest sample.
func Clip(v float64) int16 { return int16(max(min(math.Round(v), math.MaxInt16), math.MinInt16)) }

// Duration returns how long n samples last, without overflow.
func Duration(n int64, rate int) time.Duration {
	return time.Duration(n/int64(rate))*time.Second + time.Duration(n%int64(rate))*time.Second/time.Duration(rate)
}

// Count returns how many samples last d.
func Count(d time.Duration, rate int) int { return int(math.Round(d.Seconds() * float64(rate))) }

// Level returns the RMS level of samples in dB below full scale, at least -100.
func Level(samples []int16) float64 {
	var sum, squares float64
	for _, s := range samples {
		sum, squares = sum+float64(s), squares+float64(s)*float64(s)
	}
	// Subtract the mean, since a sound card's DC offset is inaudible.
	n := float64(max(len(samples), 1))
	power := (squares/n - sum*sum/(n*n)) / (math.MaxInt16 * math.MaxInt16)
	return 10 * math.Log10(max(power, 1e-10))
}
