package record

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/config"
)

func TestOnlyAReloadThatMayKeepLessBeginsAWait(t *testing.T) {
	settings := func(r config.Record) *config.Config {
		return &config.Config{Points: map[string]config.Point{"live": {Record: r}}}
	}
	running := settings(config.Record{Dir: "a", Keep: time.Hour})
	for next, want := range map[*config.Config]bool{
		settings(config.Record{Dir: "a", Keep: time.Hour, Segment: time.Minute}): false,
		settings(config.Record{Dir: "a"}):                                        false,
		settings(config.Record{Dir: "a", Keep: time.Minute}):                     true,
		settings(config.Record{Dir: "a", Keep: time.Hour, MaxSize: 1}):           true,
		settings(config.Record{Dir: "b", Keep: time.Hour}):                       true,
		{}: true,
		{Points: running.Points, PointDefaults: config.Point{Record: config.Record{Dir: "a", Keep: time.Hour}}}: true,
	} {
		if mayKeepLess(next, running) != want {
			t.Errorf("%+v: want %t", next.Points, want)
		}
	}
}

func TestAPointsWaitRunsFromItsFirstRecorderAfterTheReload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g retentionGrace
		if !g.until("live").IsZero() {
			t.Error("there is a wait before any reload")
		}
		g.begin()
		time.Sleep(24 * time.Hour)
		want := time.Now().Add(10 * time.Minute)
		first := g.until("live")
		time.Sleep(time.Minute)
		if again := g.until("LIVE"); !first.Equal(want) || !again.Equal(want) {
			t.Errorf("the wait ends at %v, and for the next broadcast at %v", first, again)
		}
	})
}
