package captions

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestACueIsCutAt4KiB(t *testing.T) {
	most := strings.Repeat("a", 4096)
	if at, beyond := Tidy(most), Tidy(most+"a"); at != most || beyond != most {
		t.Errorf("%d and %d bytes are left", len(at), len(beyond))
	}
}

func TestAtMost200CuesWaitForTheMedia(t *testing.T) {
	c, _, _ := newSource(t, false, asf.Header{})
	for i := range 201 {
		c.Add(time.Hour+time.Duration(i), 0, fmt.Sprint(i))
		if pending := c.script.pending; len(pending) != min(i+1, 200) || pending[0].Text != fmt.Sprint(i/200) {
			t.Fatalf("of %d cues, %d wait", i+1, len(pending))
		}
	}
}

func TestAtMost256CuesWaitForTheDisk(t *testing.T) {
	var log strings.Builder
	// Its writer has ended, and stands for one that is stuck.
	w := newTranscript(t.TempDir(), "live", slog.New(slog.NewTextHandler(&log, nil)))
	w.close()
	w.queue = make(chan transcriptEntry, cap(w.queue))
	for i := range 257 {
		if w.add(module.Cue{}, broadcast{}); strings.Contains(log.String(), "left out") != (i == 256) {
			t.Fatalf("after %d cues the log has %q", i+1, &log)
		}
	}
}
