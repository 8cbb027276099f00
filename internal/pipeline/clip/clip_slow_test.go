//go:build slow

package clip

import (
	"errors"
	"io"
	"math"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// readAll plays from a time to the end, with no waiting for the clock.
func readAll(t *testing.T, c *Clip, from time.Duration) (start time.Duration, got map[bridge.Kind][]*bridge.Packet) {
	start, err := c.Play(testkit.Context(t), from)
	if err != nil {
		t.Fatal(err)
	}
	c.zero = c.zero.Add(-time.Hour)
	got = make(map[bridge.Kind][]*bridge.Packet)
	for ctx := testkit.Context(t); ; {
		p, err := c.Read(ctx, math.MaxInt64)
		if errors.Is(err, io.EOF) {
			return start, got
		} else if err != nil {
			t.Fatal(err)
		}
		track, _ := c.Format().Track(p.Track)
		got[track.Kind] = append(got[track.Kind], p)
	}
}

func TestEveryFrameFromTheStartOnComesOut(t *testing.T) {
	const picture, sound = "-f lavfi -i testsrc=s=64x48:d=8:r=", " -f lavfi -i sine=d="
	for name, c := range map[string]struct {
		args        string
		from, start time.Duration
		frames      int
		sound       time.Duration
	}{
		"all keyframes":   {picture + "25" + sound + "8 -c:v wmv2 -g 1 -c:a wmav2", 0, 0, 200, 8 * time.Second},
		"a single frame":  {picture + "25 -frames:v 1 -c:v wmv2", 0, 0, 1, 0},
		"slides":          {picture + "0.5" + sound + "8 -c:v wmv2 -c:a wmav2", 3 * time.Second, 3 * time.Second, 3, 5 * time.Second},
		"after the sound": {picture + "25" + sound + "1 -c:v wmv2 -g 999 -c:a pcm_s16le", 7 * time.Second, 7 * time.Second, 25, 0},
		"sound alone":     {sound + "8 -c:a wmav2", 6 * time.Second, 6 * time.Second, 0, 2 * time.Second},
		"interlaced":      {picture + "25 -flags +ildct+ilme -top 1 -c:v mpeg2video -tag:v mpg2", 0, 0, 200, 0},
		"passed through":  {picture + "25 -c:v libx264 -pix_fmt yuv420p -bf 0 -g 50 -sc_threshold 0", 7 * time.Second, 6 * time.Second, 50, 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			limit := NewLimit(1)
			clip, err := open(t, limit, testkit.Make(t, c.args))
			if err != nil {
				t.Fatal(err)
			}
			start, got := readAll(t, clip, c.from)
			video, heard := got[bridge.Video], time.Duration(len(got[bridge.Audio]))*1024*time.Second/48000
			if start != c.start || len(video) != c.frames || (heard-c.sound).Abs() > 100*time.Millisecond {
				t.Errorf("from %v came %d frames and %v of sound", start, len(video), heard)
			}
			if len(video) > 0 && (!video[0].Key || (video[0].Time-start).Abs() > 50*time.Millisecond) {
				t.Errorf("the first frame is at %v, and a keyframe: %v", video[0].Time, video[0].Key)
			}
			if len(limit.slots) != 0 {
				t.Error("the clip kept its slot after its end")
			}
		})
	}
}

func TestAClipThatIsNotPlayedMakesRoomAndCanStillBe(t *testing.T) {
	t.Parallel()
	limit, path := NewLimit(1), testkit.Make(t, "-f lavfi -i testsrc=s=64x48:d=8 -c:v wmv2")
	first, err := open(t, limit, path)
	if err != nil {
		t.Fatal(err)
	}
	testkit.Eventually(t, "the slot is free", func() bool { return len(limit.slots) == 0 })
	second, err := open(t, limit, path)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := second.Play(t.Context(), 0); err != nil {
		t.Fatal(err)
	}
	if _, err := first.Play(t.Context(), -1); !errors.Is(err, ErrBusy) {
		t.Errorf("with no room, Play gave %v", err)
	}
	second.Close()
	if _, got := readAll(t, first, -1); len(got[bridge.Video]) != 200 {
		t.Errorf("got %d frames", len(got[bridge.Video]))
	}
}
