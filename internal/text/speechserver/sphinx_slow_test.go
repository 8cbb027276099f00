//go:build slow

package speechserver

import (
	"errors"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/speechtest"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestSphinxHearsAsWellAsItsDefaults(t *testing.T) {
	t.Parallel()
	if ours, direct := compare(t, "recorded"); ours > direct+0.05 {
		t.Errorf("the word error rate is %.2f, and %.2f with the defaults", ours, direct)
	}
}

func TestSphinxHearsThroughCodecsAndIgnoresDigitalSilence(t *testing.T) {
	t.Parallel()
	s, clip := realSphinx(t), speechtest.LibriVox(t)[4]
	for _, channel := range []string{"PCMU", "WMA", "padded"} {
		if got := hear(t, s, channels[channel](t, clip)); speechtest.WordErrorRate(got, clip.Text) > 0.5 {
			t.Errorf("%s: heard %q, want %q", channel, got, clip.Text)
		}
	}
	for _, n := range []int{0, 1, 500, 16000} {
		if got := hear(t, s, mrcp.Audio{Samples: make([]int16, n), Rate: 8000}); got != "" {
			t.Errorf("heard %q in %d samples of silence", got, n)
		}
	}
	if err := s.CheckLanguage("de-DE"); !errors.Is(err, mrcp.ErrUnsupported) {
		t.Errorf("German gives %v", err)
	}
}
