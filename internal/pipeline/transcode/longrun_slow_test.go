//go:build slow

package transcode

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit/longrun"
)

// The source sends half a minute on every tenth day, and so through each renewal of the engines.
func TestSixtyDaysOfTranscoding(t *testing.T) {
	s := newStudio(t)
	transcoder := s.start(t)
	var seconds []time.Duration
	for day := time.Duration(0); day <= longrun.Length; day += maxEngineAge / 2 {
		for at := max(day-15*time.Second, time.Second); at < day+15*time.Second; at += time.Second {
			s.send(at, at+time.Second)
			s.viewer.await(t, at+700*time.Millisecond)
			seconds = append(seconds, at)
		}
	}
	transcoder.Close()

	v, drift := &s.viewer, time.Duration(0)
	for _, second := range seconds {
		for at := second; at <= second+700*time.Millisecond; at += longPicture {
			if _, found := slices.BinarySearch(v.pictures, at); !found {
				t.Fatalf("there is no picture at %v", at)
			}
		}
		i, _ := slices.BinarySearch(v.beeps, second)
		if drift = max(drift, (v.beeps[min(i, len(v.beeps)-1)] - second - beepAt).Abs()); drift >= longrun.MaxDrift {
			t.Fatalf("the beep of %v is off by %v", second, drift)
		}
	}
	t.Logf("the greatest drift is %v", drift)
	if !slices.IsSorted(v.pictures) || !slices.IsSorted(v.beeps) || transcoder.Status().Restarts > 0 {
		t.Errorf("times go back, or engines fail: %+v", transcoder.Status())
	}
	for _, stage := range []string{"video transcoder", "audio decoder"} {
		if n := strings.Count(s.log.String(), `"engine started" stage="`+stage); n != 4 {
			t.Errorf("the %s has had %d engines", stage, n)
		}
	}
}
