package main

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

const second = time.Second

// screens plays 20 s from a start, with a line for each word, and returns each
// change of the screen.
func screens(from time.Duration, cues ...cue) (changes []string) {
	c := &captions{wrap: strings.Fields}
	c.linesAt(from)
	for _, next := range cues {
		c.add(next)
	}
	last := ""
	for now := from; now < from+20*second; now += second / 10 {
		if text := strings.Join(c.linesAt(now), " "); text != last {
			changes, last = append(changes, now.String()+" "+text), text
		}
	}
	return changes
}

func TestCaptionTiming(t *testing.T) {
	for name, c := range map[string]struct{ got, want []string }{
		"on time":      {screens(0, cue{second, 3 * second, "a"}), []string{"1s a", "4s "}},
		"late":         {screens(9*second, cue{second, 3 * second, "a"}), []string{"9s a", "12s "}},
		"no duration":  {screens(0, cue{0, 0, "a"}), []string{"0s a", "2s "}},
		"out of order": {screens(0, cue{5 * second, second, "b"}, cue{0, second, "a"}), []string{"0s a", "1s ", "5s b", "6s "}},
		"replaced":     {screens(0, cue{0, 9 * second, "a"}, cue{2 * second, second, "b"}), []string{"0s a", "2s b", "3s "}},
		"in a burst":   {screens(0, cue{0, 9 * second, "a"}, cue{0, 2 * second, "b"}), []string{"0s a", "1s b", "3s "}},
		"in pages":     {screens(0, cue{0, 6 * second, "a b c"}), []string{"0s a b", "4s c", "6s "}},
		"blank":        {screens(0, cue{0, 9 * second, " "}, cue{0, second, "b"}), []string{"0s b", "1s "}},
	} {
		if !slices.Equal(c.got, c.want) {
			t.Errorf("%s: got %q, want %q", name, c.got, c.want)
		}
	}
}

func TestAFloodOfCuesLosesTheOldest(t *testing.T) {
	c := &captions{wrap: strings.Fields}
	for i := range 2 * maxWaiting {
		c.add(cue{text: strconv.Itoa(i)})
	}
	if got := c.linesAt(0); len(c.waiting) >= maxWaiting || !slices.Equal(got, []string{"64"}) {
		t.Errorf("it shows %q, and %d cues wait", got, len(c.waiting))
	}
	if got := c.linesAt(maxLate + second); c.skipped != 2*maxWaiting-2 || !slices.Equal(got, []string{"127"}) {
		t.Errorf("much later it shows %q, and has skipped %d", got, c.skipped)
	}
}

func TestWrap(t *testing.T) {
	face, err := newTypeface()
	if err != nil {
		t.Fatal(err)
	}
	face.resize(20, 1)
	got := face.wrap("11 22  333\n\n4\r\n555555555555 6", face.width("12345"))
	if want := []string{"11 22", "333", "4", "55555", "55555", "55 6"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
