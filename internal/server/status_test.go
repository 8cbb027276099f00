package server

import (
	"errors"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/watch"
	"github.com/wmbridge/wmbridge/internal/source"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

func TestAPulledBroadcastThatIsOverHasEndedThoughItsServerThenRefuses(t *testing.T) {
	r := newRig(t, "points: {over: , broken: }")
	refused := errors.New("connection refused")
	for name, c := range map[string]struct {
		first error
		want  watch.Status
	}{"over": {source.ErrFinished, ended}, "broken": {refused, interrupted}} {
		feed := r.start(r.setUp(push.Setup{Point: name}))
		p, _ := r.points.find(name)
		at := time.Duration(0)
		testkit.Eventually(t, "the meter has seen packets", func() bool {
			r.play(feed, at, at+100*time.Millisecond)
			at += 100 * time.Millisecond
			_, recent := p.meter.silence()
			return recent
		})
		feed.Close()
		p.fail(c.first)
		p.fail(refused)
		if got := p.whyWaiting(); got.Reason != c.want.Reason {
			t.Errorf("%s: the page says %q", name, got.Message)
		}
	}
}
