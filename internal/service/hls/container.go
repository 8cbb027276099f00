package hls

import (
	"bytes"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/avc"
	"github.com/wmbridge/wmbridge/internal/format/mpegts"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
)

// videoRate is the timescale of video in fMP4.
const videoRate = 90000

// emptySegments holds, by extension, the answer to a player that ignores EXT-X-GAP and
// asks for a gap: null packets, or a free box. An error would make some players give up.
// So would less than the 2 KiB from which GStreamer detects the type.
var emptySegments = map[string][]byte{
	"ts":  bytes.Repeat(mpegts.NullPacket(), 16),
	"mp4": []byte("\x00\x00\x00\x08free"),
}

// container packs the parts of one layout. A segment is the concatenation of its parts.
type container interface {
	// header returns the initialization section, or nil if parts need none.
	header() []byte
	pack(chunk) ([]byte, error)
}

// fragmented reports whether l needs fMP4. Every player takes MPEG-TS, but browsers can't
// play Opus from it.
func (l *layout) fragmented() bool { return l.opus != nil }

func newContainer(l *layout, fragmented bool) (container, error) {
	if fragmented {
		return newFMP4Container(l)
	}
	return newTSContainer(l)
}

// units splits a frame into NAL units. If the frame opens a segment and is not a keyframe,
// the SPS and PPS are put before it, so that a player that starts there learns the frame
// size.
func (l *layout) units(s sample, opens bool) [][]byte {
	units := slices.DeleteFunc(slices.Collect(avc.Units(s.data)), func(unit []byte) bool {
		return avc.Type(unit) == h264.NALUTypeAccessUnitDelimiter
	})
	if opens && !s.key && len(units) > 0 {
		return append(slices.Collect(avc.Units(l.video.Config)), units...)
	}
	return units
}

// videoFrames returns the part's video frames, as pointers into its samples.
func (s chunk) videoFrames() (videoFrames []*sample) {
	for i := range s.samples {
		if s.samples[i].video {
			videoFrames = append(videoFrames, &s.samples[i])
		}
	}
	return videoFrames
}

// closeDTSGap moves the DTS of a part's first video frame back to end, where a player
// believes that the previous frame ends. The PTS does not change.
//
// With a variable frame rate, a part's last frame can last far longer than the player
// could tell. Media Source Extensions treat a DTS step of twice the frame duration as a
// discontinuity, and drop all frames up to the next keyframe.
func closeDTSGap(first *sample, end time.Duration) {
	if gap := first.dts - end; gap > 0 && gap < time.Second {
		first.dts = end
	}
}
