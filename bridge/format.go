package bridge

import (
	"bytes"
	"slices"
	"time"
)

// Kind says what a track carries.
type Kind string

// The kinds of track.
const (
	Video Kind = "video"
	Audio Kind = "audio"
	Text  Kind = "text" // script commands and captions
	Data  Kind = "data" // anything else, carried but not understood
)

// timed reports whether packets of this kind arrive steadily enough to serve as a clock.
func (k Kind) timed() bool { return k == Video || k == Audio }

// Track describes one elementary stream. A zero field is unknown, or does not
// apply to the kind.
//
// A source whose Format has no Header may send a wmbridge server these codecs:
//
//   - "h264": each packet is one access unit. Packets come in decode order, and Time
//     is the PTS, so B-frames are allowed. Key marks a keyframe. The data is Annex B,
//     and the SPS and PPS are in Config (also Annex B), or in the keyframes, or both.
//     If Config is an avcC record, each NAL unit has a length before it instead. The
//     size of the picture is read from the SPS.
//   - "aac": each packet is one raw frame. Config is the AudioSpecificConfig. For
//     AAC-LC, SampleRate and Channels may be given instead.
//   - "mp3": each packet is one frame. SampleRate and Channels are required.
//   - "pcm_s16le", "pcm_alaw" and "pcm_mulaw": each packet holds whole samples, with
//     the channels interleaved. SampleRate and Channels are required.
//
// The server leaves out any other track, names it in the log, and carries the rest.
// It gives such a stream an ASF header, so the point's readers find the H.264 in Annex B,
// and new IDs on the tracks whose IDs were not between 1 and 127.
type Track struct {
	ID   int // unique in its Format
	Kind Kind
	// Codec is FFmpeg's name for the codec ("wmv3", "h264", "aac"), or else a
	// description of the identifier that the source gave.
	Codec string
	// Config is the codec's out-of-band setup, such as H.264 parameter sets or
	// an AAC AudioSpecificConfig.
	Config    []byte
	Bitrate   int    // bits per second
	Language  string // a tag such as "en-us"
	Encrypted bool

	Width, Height int
	FrameDuration time.Duration

	SampleRate, Channels int
}

// Compatible reports whether a decoder that was set up for t can decode o.
func (t Track) Compatible(o Track) bool {
	return t.Kind == o.Kind && t.Codec == o.Codec && t.Encrypted == o.Encrypted &&
		t.Width == o.Width && t.Height == o.Height &&
		t.SampleRate == o.SampleRate && t.Channels == o.Channels &&
		bytes.Equal(t.Config, o.Config)
}

// Format describes a stream. It is immutable once it is set on one, so a new
// pointer means a new format.
type Format struct {
	Tracks []Track
	Title  string
	// Header is the container's own description of the tracks, for outputs in
	// the same container. It is nil where there is none.
	Header []byte
	// Partial means that more tracks are about to be added. An output that can
	// describe a stream only once should wait for the next format.
	Partial bool
}

// Track returns the track with the given ID. A nil Format has none.
func (f *Format) Track(id int) (Track, bool) {
	if f != nil {
		for _, t := range f.Tracks {
			if t.ID == id {
				return t, true
			}
		}
	}
	return Track{}, false
}

// drivesClock reports whether the timestamps of track t advance the stream's clock. Those
// of audio and video do. In a format with neither, those of every track do.
func (f *Format) drivesClock(t Track) bool {
	return t.Kind.timed() || !slices.ContainsFunc(f.Tracks, func(o Track) bool { return o.Kind.timed() })
}

// continues reports whether track id is unchanged from old to f, so that its decoder can
// carry on.
func (f *Format) continues(old *Format, id int) bool {
	if f == old {
		return true
	}
	was, ok := old.Track(id)
	is, ok2 := f.Track(id)
	// The size of a Windows Media audio block depends on the bitrate.
	return ok && ok2 && was.Compatible(is) && (is.Kind != Audio || was.Bitrate == is.Bitrate)
}

// sameTracks reports whether f has the tracks of old, and no others.
func (f *Format) sameTracks(old *Format) bool {
	return f == old || len(f.Tracks) == len(old.Tracks) && !slices.ContainsFunc(f.Tracks, func(t Track) bool { return !f.continues(old, t.ID) })
}
