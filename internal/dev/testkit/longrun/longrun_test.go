package longrun

import (
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestSixtyDaysOnAPointsTimeline(t *testing.T) {
	var judge DriftChecker
	splices := 0
	judge.Require(t, Play(t, func(*bridge.Format) func(*bridge.Packet) {
		return func(p *bridge.Packet) {
			if judge.Add(p.Track, p.Time, p.Data); p.Splice {
				splices++
			}
		}
	}))
	if splices > Audio || judge.last[Video] < Length {
		t.Errorf("there are %d splices, up to %v", splices, judge.last[Video])
	}
}
