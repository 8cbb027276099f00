package plugin

import (
	"time"
	"unsafe"
)

// Kind says what a track carries. Kinds are bits, so they combine with |.
type Kind uint8

// The kinds.
const (
	Video Kind = 1 << iota
	Audio
	Text // script commands at the Source stage, and cues
	Data // anything else

	AllKinds = Video | Audio | Text | Data
)

// Packet is one video frame, block of audio, script command or cue.
//
// A packet that is changed or emitted must be on a track of a registered kind,
// and hold from 1 byte to 16 MiB. Its time must be within a minute of the latest
// input packet's.
type Packet struct {
	Track int // a track's ID; cues have 0
	Kind  Kind
	// Time is the presentation time (PTS), on the point's timeline.
	Time time.Duration
	// Duration is how long a cue is shown. Zero leaves that to the server.
	Duration time.Duration
	// Key means that decoding can start here. It is always set unless the packet
	// is video.
	Key bool
	// Splice marks a track's first packet after a change of source, or a gap. On
	// video, it makes the server drop frames up to the next keyframe.
	Splice bool
	Data   []byte
}

// Clone returns a copy that stays valid after the call.
func (p *Packet) Clone() Packet {
	c := *p
	c.Data = append([]byte(nil), p.Data...)
	return c
}

// Samples returns the data of a packet of the PCM stage as interleaved samples.
// Writing to them changes the data.
func (p *Packet) Samples() []int16 {
	if len(p.Data) < 2 {
		return nil
	}
	return unsafe.Slice((*int16)(unsafe.Pointer(&p.Data[0])), len(p.Data)/2)
}

// Track describes one track. A field that is unknown, or does not apply, is zero.
type Track struct {
	ID        int
	Kind      Kind
	Codec     string // FFmpeg's name, such as "wmv3" or "h264", or "script"
	Language  string // a tag such as "en-us"
	Encrypted bool
	Bitrate   int // in bits per second

	Channels, SampleRate int

	Width, Height int
	FrameDuration time.Duration
}

// Entry is one piece of a stream's metadata, such as "Title", "WM/AlbumTitle",
// or "Script/URL" for a script command in the header. Names can repeat.
type Entry struct {
	Name, Value string
}
