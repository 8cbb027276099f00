package hls

import (
	"slices"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/wmbridge/wmbridge/internal/annexb"
)

// videoRate is the clock of MPEG-TS, and that of video in fMP4.
const videoRate = 90000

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

func ticks(d time.Duration, rate int) int64 {
	return int64(d/time.Second)*int64(rate) + (int64(d%time.Second)*int64(rate)+int64(time.Second/2))/int64(time.Second)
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
