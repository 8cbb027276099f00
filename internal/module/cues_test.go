package module

import (
	"strconv"
	"testing"
)

func TestAFollowerGetsEachCueOnceOrElseTheLatest(t *testing.T) {
	var f CueFeed
	_, cursor, more := f.Since(0)
	f.Add(Cue{Text: "first"})
	<-more
	cues, cursor, more := f.Since(cursor)
	if len(cues) != 1 || cues[0].Text != "first" {
		t.Errorf("got %v", cues)
	}
	select {
	case <-more:
		t.Error("the follower is woken with no new cue")
	default:
	}
	for i := range MaxRecentCues + 5 {
		f.Add(Cue{Text: strconv.Itoa(i)})
	}
	if cues, _, _ = f.Since(cursor); len(cues) != MaxRecentCues || cues[0].Text != "5" {
		t.Errorf("one that fell behind gets %d cues, from %q", len(cues), cues[0].Text)
	}
}
