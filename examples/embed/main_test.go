package main

import (
	"context"
	"regexp"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestTheURLThatTheExamplePrintsPlaysItsTone(t *testing.T) {
	testkit.Tool(t, "ffmpeg")
	t.Setenv("WMBRIDGE_STATE_DIR", t.TempDir())
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	out, done := testkit.NewLog(t), make(chan error, 1)
	go func() { done <- run(ctx, out) }()
	out.Await(t, "rtsp://")
	url := regexp.MustCompile(`rtsp://\S+`).FindString(out.String())
	stats := testkit.Run(t, "ffmpeg", "-v", "error", "-rtsp_transport", "tcp", "-i", url, "-t", "0.5",
		"-af", "astats=metadata=1:reset=1,ametadata=print:key=lavfi.astats.1.Zero_crossings_rate:file=-", "-f", "null", "-")
	// 440 Hz crosses zero 880 times in 48,000 samples.
	if !strings.Contains(out.String(), "comes back as aac") || !strings.Contains(string(stats), "Zero_crossings_rate=0.018") {
		t.Errorf("it prints %q, and ffmpeg measures %s", out, stats)
	}
	stop()
	if err := <-done; err != nil {
		t.Error(err)
	}
}
