package captions

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/testkit"
)

func TestEachBroadcastHasATranscriptThatFFmpegReads(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	c := New(Options{Filter: unfiltered, Transcript: dir, Point: "../Hall 1", Logger: testkit.NewLog(t).Logger()})
	in := c.Source(&elementary{})
	for _, start := range []time.Duration{time.Minute, time.Hour} {
		in.SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: bridge.Audio}}})
		in.Publish(&bridge.Packet{Track: 1, Time: start})
		c.Add(start+1500*time.Millisecond, time.Second, "a --> b\n\n& c, which is more than fits on the line")
		in.End()
	}
	c.Close()
	files, _ := filepath.Glob(filepath.Join(dir, "___Hall_1-*.vtt"))
	if len(files) != 2 {
		t.Fatalf("the transcripts are %q", files)
	}
	for _, file := range files {
		got := strings.ReplaceAll(string(testkit.Run(t, "ffmpeg", "-v", "error", "-i", file, "-f", "srt", "-")), "\r", "")
		if want := "1\n00:00:01,500 --> 00:00:02,500\na --> b & c, which is more than fits on\nthe line\n\n"; got != want {
			t.Errorf("ffmpeg reads %q", got)
		}
	}
}

func TestATranscriptThatCannotBeWrittenIsLoggedOnceAndCuesGoOn(t *testing.T) {
	log := testkit.NewLog(t)
	c := New(Options{Filter: unfiltered, Transcript: testkit.WriteFile(t, "file", nil), Point: "live", Logger: log.Logger()})
	c.Add(0, 0, "one")
	c.Add(0, 0, "two")
	if c.Close(); len(c.Recent()) != 2 || strings.Count(log.String(), "can't be written") != 1 {
		t.Errorf("%d cues, and the log is %s", len(c.Recent()), log)
	}
}
