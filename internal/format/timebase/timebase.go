// Package timebase converts times to the ticks of a media clock, such as that of RTP,
// MPEG-TS or an MP4 track.
package timebase

import "time"

// Ticks returns the tick nearest to d on a clock of rate Hz. Unlike d*rate, it does not
// overflow after a day or so.
func Ticks(d time.Duration, rate int) int64 {
	whole, part := int64(d/time.Second), int64(d%time.Second)
	return whole*int64(rate) + (part*int64(rate)+int64(time.Second/2))/int64(time.Second)
}
