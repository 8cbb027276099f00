package captions

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/module"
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

// transcribing is a transcript of one broadcast, whose cues are a second apart.
type transcribing struct {
	*transcript
	t         *testing.T
	logged    *testkit.Log
	broadcast broadcast
	cues      time.Duration
}

func transcribe(t *testing.T) *transcribing {
	log := testkit.NewLog(t)
	return &transcribing{
		transcript: newTranscript(filepath.Join(t.TempDir(), "transcripts"), "live", log.Logger()),
		t:          t, logged: log, broadcast: broadcast{began: time.Now()},
	}
}

// say adds a cue, and returns its block of WebVTT.
func (s *transcribing) say(text string) string {
	s.cues++
	cue := module.Cue{Time: s.cues * time.Second, Duration: time.Second, Text: text}
	s.add(cue, s.broadcast)
	return VTT(cue, 0)
}

func (s *transcribing) files() []string {
	files, _ := filepath.Glob(filepath.Join(s.dir, "*"))
	return files
}

// await waits until there is one file, with just this content.
func (s *transcribing) await(want string) {
	s.t.Helper()
	testkit.Eventually(s.t, "the transcript is "+want, func() bool {
		files := s.files()
		if len(files) != 1 {
			return false
		}
		got, _ := os.ReadFile(files[0])
		return string(got) == want
	})
}

func TestAFullDiskCostsATranscriptNeitherItsHeaderNorACue(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		for _, room := range []int{0, 3, 20} {
			s, free := transcribe(t), testkit.FillDisk(t, room)
			want := VTTHeader + s.say("one") + s.say("two")
			s.logged.Await(t, "can't be written")
			free()
			want += s.say("three")
			s.await(want)
			s.close()
			s.logged.Await(t, "lost=0")
		}
	})
}

func TestACueThatDoesNotFitIsWrittenWholeOnceThereIsRoom(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		s := transcribe(t)
		defer s.close()
		first := VTTHeader + s.say("one")
		s.await(first)
		free := testkit.FillDisk(t, len(first)+10)
		second := s.say("two")
		s.logged.Await(t, "can't be written")
		s.await(first)
		free()
		s.await(first + second)
	})
}

func TestADiskThatStaysFullIsLeftNoEmptyTranscript(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		testkit.FillDisk(t, 0)
		s := transcribe(t)
		for range maxUnwritten + 7 {
			s.queue <- transcriptEntry{module.Cue{Text: "lost"}, s.broadcast}
		}
		s.close()
		if files := s.files(); len(files) > 0 || len(s.unwritten) != maxUnwritten {
			t.Errorf("%d cues were kept, and the files are %q", len(s.unwritten), files)
		}
		s.logged.Await(t, "lost=263")
	})
}

func TestATranscriptGoesOnAfterItIsRemovedOrEmptied(t *testing.T) {
	s := transcribe(t)
	defer s.close()
	first := s.say("one")
	s.await(VTTHeader + first)
	if err := os.RemoveAll(s.dir); err != nil {
		t.Skip("this system keeps an open file:", err)
	}
	s.await(VTTHeader + first + s.say("two"))
	s.logged.Await(t, "moved or removed")
	if err := os.Truncate(s.files()[0], 0); err != nil {
		t.Fatal(err)
	}
	s.await(VTTHeader + s.say("three"))
}
