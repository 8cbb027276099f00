package server

import (
	"errors"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/source"
)

func TestAPulledBroadcastThatIsOverHasEndedThoughItsServerThenRefuses(t *testing.T) {
	r := newRig(t, "points: {over: , broken: }")
	refused := errors.New("connection refused")
	for name, c := range map[string]struct {
		first error
		want  module.Pause
	}{"over": {source.ErrFinished, module.Ended}, "broken": {refused, module.Interrupted}} {
		feed := r.start(r.setUp(module.PublishRequest{Point: name}))
		p := r.point(name)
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
		if got := p.Status().Pause; got != c.want {
			t.Errorf("%s: the pause is %v, want %v", name, got, c.want)
		}
	}
}
