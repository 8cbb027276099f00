package captions

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Behind captions.delay, a cue comes before its media, and even before the format.

func TestAnEarlyCueWaitsForItsPlaceAmongTheScriptCommands(t *testing.T) {
	c, in, out := newSource(t, false, asf.Header{Streams: []asf.Stream{{Number: 5, Type: asf.CommandMedia}}})
	format := c.script.in
	in.End()
	c.Add(time.Second, time.Second, "stale")
	c.Add(11*time.Second, 0, "first")
	in.SetFormat(format)
	in.Publish(&bridge.Packet{Track: 1, Time: 10 * time.Second})
	c.Add(20*time.Second, 0, "second")
	in.Publish(&bridge.Packet{Track: 1, Time: 12 * time.Second}, command(12*time.Second, "URL", "u"))
	c.Add(12*time.Second, 0, "typed")
	in.Publish(&bridge.Packet{Track: 1, Time: 21 * time.Second})
	const want = "5 11s CAPTION first|5 12s URL u|5 12s CAPTION typed|5 20s CAPTION second"
	if got := strings.Join(out.seen, "|"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnEarlyCueWaitsForThePicture(t *testing.T) {
	c, out := New(Options{Filter: unfiltered}), &elementary{}
	in := c.Video(out)
	broadcast := func(from time.Duration) {
		in.SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: bridge.Video, Codec: "h264"}}})
		for at := from; at < from+5*time.Second; at += time.Second {
			in.Publish(&bridge.Packet{Track: 1, Time: at, Data: []byte{0, 0, 1, 5, 0}})
		}
		in.End()
	}
	// These letters have odd parity as they are.
	c.Add(time.Second, time.Second, "aa")
	c.Add(11*time.Second, time.Second, "bb")
	c.Add(21*time.Second, time.Second, "dd")
	broadcast(10 * time.Second)
	broadcast(20 * time.Second)
	for text, want := range map[string]int{"aa": 0, "bb": 1, "dd": 1} {
		if n := bytes.Count(out.Bytes(), []byte(text)); n != want {
			t.Errorf("%q was sent %d times", text, n)
		}
	}
}

func TestAnEarlyCueGoesIntoTheTranscriptOfItsOwnBroadcast(t *testing.T) {
	dir := t.TempDir()
	c := New(Options{Filter: unfiltered, Transcript: dir, Point: "live", Logger: testkit.NewLog(t).Logger()})
	in := c.Source(&elementary{})
	c.Add(time.Minute+5*time.Second, time.Second, "one")
	c.Add(time.Hour+7*time.Second, time.Second, "two")
	for _, start := range []time.Duration{time.Minute, time.Hour} {
		in.SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: bridge.Audio}}})
		in.Publish(&bridge.Packet{Track: 1, Time: start}, &bridge.Packet{Track: 1, Time: start + 8*time.Second})
		in.End()
	}
	c.Close()
	var got []string
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	for _, file := range files {
		b, _ := os.ReadFile(file)
		got = append(got, string(b))
	}
	slices.Sort(got)
	if !slices.Equal(got, []string{"WEBVTT\n\n00:00:05.000 --> 00:00:06.000\none\n", "WEBVTT\n\n00:00:07.000 --> 00:00:08.000\ntwo\n"}) {
		t.Errorf("the transcripts are %q", got)
	}
}
