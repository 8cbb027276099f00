package record

import (
	"path/filepath"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit/longrun"
)

func TestSixtyDaysOfRecordings(t *testing.T) {
	opts := Options{Dir: t.TempDir(), Point: "live", Segment: maxSegment, Logger: orDiscard(nil)}
	c := newSegmenter(&store{folder: filepath.Join(opts.Dir, folderName(opts.Point)), disk: realDisk}, opts, func(*file) {})
	sent := longrun.Play(t, func(f *bridge.Format) func(*bridge.Packet) {
		return func(p *bridge.Packet) { check(t, c.write(f, p)) }
	})
	check(t, c.end())

	var judge longrun.DriftChecker
	for _, path := range filesOf(opts) {
		frames := wantFinished(t, path).frames
		first := ofStream(frames, longrun.Video)[0]
		for _, f := range frames {
			judge.Add(int(f.Stream), longrun.Captured(first.Data)-first.Time+f.Time, f.Data)
		}
	}
	judge.Require(t, sent)
}
