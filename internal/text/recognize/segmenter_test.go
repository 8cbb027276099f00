package recognize

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

func tone(hertz, milliseconds int) []int16 {
	samples := make([]int16, milliseconds*rate/1000)
	for i := range samples {
		samples[i] = int16(8000 * math.Sin(2*math.Pi*float64(hertz*i)/rate))
	}
	return samples
}

func quiet(milliseconds int) []int16 { return tone(0, milliseconds) }

func cutUp(sound []int16, piece int) (list []*utterance) {
	c := segmenter{begin: func(u *utterance) { list = append(list, u) }}
	for samples := range slices.Chunk(sound, piece) {
		c.write(samples)
	}
	c.cut()
	return list
}

func TestWhereSoundIsCut(t *testing.T) {
	fluent := slices.Repeat(slices.Concat(tone(500, 840), quiet(160)), 9)
	for name, c := range map[string]struct {
		sound []int16
		want  string
	}{
		"silence":          {quiet(3000), ""},
		"a click":          {slices.Concat(quiet(1000), tone(500, 20), quiet(1000)), ""},
		"two sentences":    {slices.Concat(quiet(1000), tone(500, 1000), quiet(1000), tone(500, 500), quiet(1000)), "760ms+1.64s 2.76s+1.14s"},
		"a short pause":    {slices.Concat(tone(500, 1000), quiet(300), tone(500, 500), quiet(1000)), "0s+2.2s"},
		"fluent speech":    {fluent, "0s+4s 4s+4s 8s+1s"},
		"no pauses at all": {tone(500, 16000), "0s+7.5s 7.5s+7.5s 15s+1s"},
	} {
		var got []string
		for _, u := range cutUp(c.sound, 777) {
			got = append(got, fmt.Sprint(u.start, "+", lengthOf(len(u.frames))))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestUtterancesAreTheSoundAtTheirTimesAndDoNotOverlap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var sound []int16
		for range rapid.IntRange(1, 6).Draw(t, "words") {
			sound = slices.Concat(sound, tone(500, rapid.IntRange(60, 3000).Draw(t, "word")), quiet(rapid.IntRange(0, 900).Draw(t, "pause")))
		}
		var end time.Duration
		for _, u := range cutUp(sound, rapid.IntRange(100, 9000).Draw(t, "piece")) {
			if u.start < end || lengthOf(len(u.frames)) > maxUtterance {
				t.Fatalf("one has %d frames from %v, after one to %v", len(u.frames), u.start, end)
			}
			for i, f := range u.frames {
				if at := pcm.Count(u.start, rate) + i*frameSize; !slices.Equal(f.samples, sound[at:at+frameSize]) {
					t.Fatalf("frame %d from %v is other sound", i, u.start)
				}
			}
			end = u.start + lengthOf(len(u.frames))
		}
	})
}
