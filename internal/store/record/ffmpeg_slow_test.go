//go:build slow

package record

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestRealFilesKeepTheirFrames(t *testing.T) {
	t.Parallel()
	// Starting FFmpeg is most of the cost, so it reads only a few.
	probed := []string{"moon-embedded-script-commands.wmv", "mswin-seattle.wmv", "mswin-multilang.wma"}
	for _, path := range testkit.Corpus(t) {
		c := load(path)
		if len(c.frames) == 0 { // one file of the corpus is only a header
			continue
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			wantWhole(t, c, c.record(t, Options{Segment: c.frames[len(c.frames)-1].Time / 3}))
			files := c.record(t, Options{})
			wantWhole(t, c, files)
			size, source := stat(t, files[0]).Size(), stat(t, path).Size()
			if size > source+source/20+maxPacketSize {
				t.Errorf("%d bytes became %d", source, size)
			}
			if !slices.Contains(probed, filepath.Base(path)) {
				return
			}
			if got, want := hashes(t, files[0]), hashes(t, path); len(got) == 0 || !slices.Equal(got, want) {
				t.Errorf("FFmpeg finds %d frames, which are not the source's %d", len(got), len(want))
			}
		})
	}
}
