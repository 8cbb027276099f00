// Package asftrack converts between ASF and the bridge's tracks and packets, in both
// directions. It also holds the ASF handling that mmsh, MS-RTSP and pushes share.
package asftrack

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// The largest picture that is accepted, in landscape or portrait.
const (
	maxLongSide  = 4096
	maxShortSide = 2304
)

// Format describes the content of h. A track's ID is its stream's number.
func Format(h *asf.Header) (*bridge.Format, error) {
	raw, err := h.MarshalBinary()
	if err != nil {
		return nil, err
	}
	f := &bridge.Format{Title: h.Content.Title, Header: raw}
	for i := range h.Streams {
		f.Tracks = append(f.Tracks, Track(h, &h.Streams[i]))
	}
	return f, nil
}

// CheckPictures refuses a format with a picture that is too large to decode.
func CheckPictures(f *bridge.Format) error {
	for _, t := range f.Tracks {
		if tooLarge(t) {
			return fmt.Errorf("the picture of stream %d is %dx%d, and the limit is %dx%d", t.ID, t.Width, t.Height, maxLongSide, maxShortSide)
		}
	}
	return nil
}

func tooLarge(t bridge.Track) bool {
	return max(t.Width, t.Height) > maxLongSide || min(t.Width, t.Height) > maxShortSide
}

// Track describes one stream of h.
func Track(h *asf.Header, s *asf.Stream) bridge.Track {
	t := bridge.Track{
		ID: int(s.Number), Kind: bridge.Data, Codec: s.Codec(),
		Language: h.Language(s), Encrypted: s.Encrypted, Bitrate: toInt(int64(s.Bitrate)),
	}
	if x := s.Extended; x != nil {
		t.Bitrate = cmp.Or(t.Bitrate, toInt(int64(x.Bucket.Bitrate)))
	}
	if a, ok := s.Audio(); ok {
		t.Kind, t.Config = bridge.Audio, a.CodecData
		t.SampleRate, t.Channels = toInt(int64(a.SampleRate)), int(a.Channels)
		t.Bitrate = cmp.Or(t.Bitrate, toInt(8*int64(a.BytesPerSecond)))
	} else if v, ok := s.Video(); ok {
		t.Kind, t.Config = bridge.Video, v.CodecData
		t.Width, t.Height = toInt(int64(v.Width)), toInt(int64(v.Height))
		if s.Extended != nil {
			t.FrameDuration = s.Extended.FrameDuration
		}
	} else if s.Type == asf.CommandMedia {
		t.Kind = bridge.Text
	}
	// The first version of DRM marks the file, and not its streams.
	if t.Kind == bridge.Audio || t.Kind == bridge.Video {
		t.Encrypted = t.Encrypted || h.Protected()
	}
	return t
}

// toInt caps a header's number, which could turn negative in an int of 32 bits.
func toInt(n int64) int { return int(min(n, math.MaxInt32)) }

// Header returns the ASF header of f. A format from an Adapter always has one.
func Header(f *bridge.Format) (*asf.Header, error) {
	if len(f.Header) == 0 {
		return nil, errors.New("the stream has no ASF header, which Windows Media players and recordings need")
	}
	return asf.ParseHeader(f.Header)
}

// Packet returns a frame of the stream that f describes as a packet.
func Packet(f *bridge.Format, frame asf.Frame) *bridge.Packet {
	p := &bridge.Packet{
		Track: int(frame.Stream), Time: frame.Time + ptsOffset(frame.Extensions), Key: frame.Key, Data: frame.Data, Extensions: frame.Extensions,
	}
	if track, _ := f.Track(p.Track); track.Codec == "mjpeg" || track.Codec == "rawvideo" {
		p.Key = true // every frame of these codecs is a keyframe, whatever the flag says
	}
	return p
}

// Frame returns p as a frame of the stream that it came from.
func Frame(p *bridge.Packet) asf.Frame {
	return asf.Frame{Stream: uint8(p.Track), Time: DTS(p), Key: p.Key, Data: p.Data, Extensions: p.Extensions}
}

// Summary describes tracks for the log, as in "wmv3 320x240, wmav2 44100 Hz 2 ch".
func Summary(tracks []bridge.Track) string {
	parts := make([]string, len(tracks))
	for i, t := range tracks {
		switch t.Kind {
		case bridge.Video:
			parts[i] = fmt.Sprintf("%s %dx%d", t.Codec, t.Width, t.Height)
		case bridge.Audio:
			parts[i] = fmt.Sprintf("%s %d Hz %d ch", t.Codec, t.SampleRate, t.Channels)
		default:
			parts[i] = t.Codec
		}
	}
	return strings.Join(parts, ", ")
}
