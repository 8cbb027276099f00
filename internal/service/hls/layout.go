package hls

import (
	"errors"
	"fmt"
	"strings"

	"github.com/bluenviron/gohlslib/v2/pkg/codecparams"
	"github.com/bluenviron/gohlslib/v2/pkg/codecs"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/avc"
)

// ErrUnfit means that a point has no track that HLS can carry.
var ErrUnfit = errors.New("HLS can't carry this point")

// layout is those tracks of a format that go into segments. It is immutable.
type layout struct {
	video, audio bridge.Track // zero if there is none
	h264         *codecs.H264
	aac          *codecs.MPEG4Audio
	opus         *codecs.Opus
	// reorder is how many frames can precede another in decoding order, and follow it in
	// presentation order.
	reorder int
}

func newLayout(f *bridge.Format) (*layout, error) {
	l := &layout{}
	for _, t := range f.Tracks {
		switch t.Codec {
		case "h264":
			if err := l.setVideo(t); err != nil {
				return nil, err
			}
		case "aac":
			l.audio, l.aac = t, &codecs.MPEG4Audio{}
			if err := l.aac.Config.Unmarshal(t.Config); err != nil {
				return nil, fmt.Errorf("%w: its AAC configuration is unreadable: %w", ErrUnfit, err)
			}
		case "opus":
			l.audio, l.opus = t, &codecs.Opus{ChannelCount: t.Channels}
		}
	}
	return l, nil
}

func (l *layout) setVideo(t bridge.Track) error {
	l.video, l.h264 = t, &codecs.H264{}
	l.h264.SPS, l.h264.PPS = avc.SPSAndPPS(t.Config)
	var sps h264.SPS
	if err := sps.Unmarshal(l.h264.SPS); err != nil {
		return fmt.Errorf("%w: its H.264 SPS is unreadable: %w", ErrUnfit, err)
	}
	const baseline, usualDepth = 66, 2
	if depth, stated := avc.ReorderDepth(&sps); stated {
		l.reorder = depth
	} else if sps.ProfileIdc != baseline && sps.PicOrderCntType != 2 {
		l.reorder = usualDepth
	}
	return nil
}

func (l *layout) hasVideo() bool { return l.h264 != nil }
func (l *layout) hasAudio() bool { return l.aac != nil || l.opus != nil }
func (l *layout) empty() bool    { return !l.hasVideo() && !l.hasAudio() }
func (l *layout) pixels() int    { return l.video.Width * l.video.Height }

func (l *layout) same(o *layout) bool {
	return o != nil && l.video.Compatible(o.video) && l.audio.Compatible(o.audio)
}

// withVideoOf returns a layout with the audio of l and the video of o.
func (l *layout) withVideoOf(o *layout) *layout {
	mixed := *l
	mixed.video, mixed.h264, mixed.reorder = o.video, o.h264, o.reorder
	return &mixed
}

// completedBy returns l with the tracks of o that it lacks.
func (l *layout) completedBy(o *layout) *layout {
	if !l.hasVideo() {
		l = l.withVideoOf(o)
	}
	if !l.hasAudio() {
		l = o.withVideoOf(l)
	}
	return l
}

// onlyParametersDiffer reports whether l differs from o only in the SPS and PPS, with the
// same frame size, as when the transcoder changes engines.
func (l *layout) onlyParametersDiffer(o *layout) bool {
	return o != nil && l.hasVideo() && o.hasVideo() && l.video.Width == o.video.Width && l.video.Height == o.video.Height &&
		l.audio.Compatible(o.audio)
}

// codecs returns the names of the layout's codecs, as in RFC 6381.
func (l *layout) codecs() (names []string) {
	if l.hasVideo() {
		names = append(names, codecparams.Marshal(l.h264))
	}
	if l.aac != nil {
		names = append(names, codecparams.Marshal(l.aac))
	} else if l.opus != nil {
		names = append(names, codecparams.Marshal(l.opus))
	}
	return names
}

// kinds names the codecs without their profiles, as in "h264+aac".
func (l *layout) kinds() string { return strings.Trim(l.video.Codec+"+"+l.audio.Codec, "+") }
