package hls

import (
	"bytes"
	"slices"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/wmbridge/wmbridge/internal/format/annexb"
)

// videoRate is the clock of MPEG-TS, and that of video in fMP4.
const videoRate = 90000

// emptySegments holds, by extension, what a player gets that knows no EXT-X-GAP and asks
// for a gap: null packets, or a free box. An error would make some give up, and so would
// less than the 2 KiB by which GStreamer tells the type.
var emptySegments = map[string][]byte{
	"ts":  bytes.Repeat(append([]byte{0x47, 0x1F, 0xFF, 0x10}, make([]byte, 184)...), 16),
	"mp4": []byte("\x00\x00\x00\x08free"),
}

// container packs the parts of one layout. A segment is its parts in a row.
type container interface {
	// header returns the initialization section, or nil if parts need none.
	header() []byte
	pack(slice) ([]byte, error)
}

// fragmented reports whether l needs fMP4. MPEG-TS is what every player takes,
// but browsers find no Opus in it.
func (l *layout) fragmented() bool { return l.opus != nil }

func newContainer(l *layout, fragmented bool) (container, error) {
	if fragmented {
		return newFragments(l)
	}
	return newTransport(l)
}

// units splits a frame. If it opens a segment and is no keyframe, it gets the
// parameter sets, so that a player that starts there learns the picture's size.
func (l *layout) units(s sample, opens bool) [][]byte {
	units := slices.DeleteFunc(slices.Collect(annexb.Units(s.data)), func(unit []byte) bool {
		return h264.NALUType(unit[0]&0x1F) == h264.NALUTypeAccessUnitDelimiter
	})
	if opens && !s.key && len(units) > 0 {
		return append(slices.Collect(annexb.Units(l.video.Config)), units...)
	}
	return units
}

// pictures returns the part's pictures, as pointers into its samples.
func (s slice) pictures() (pictures []*sample) {
	for i := range s.samples {
		if s.samples[i].video {
			pictures = append(pictures, &s.samples[i])
		}
	}
	return pictures
}

// followOn moves the decoding time of a part's first picture back to end, where a
// player takes the picture before it to stop. It is still shown at its own time.
//
// Where the frame rate varies, a part's last picture can last far longer than the player
// was able to tell. Media Source Extensions take a step in decoding times of twice the
// duration for a break, and drop all pictures up to the next keyframe.
func followOn(first *sample, end time.Duration) {
	if gap := first.dts - end; gap > 0 && gap < time.Second {
		first.dts = end
	}
}
