package record

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

// Attachment returns the module that records each point whose settings have record.dir.
func Attachment(log *slog.Logger) module.Attachment {
	a := &attachment{log: log, recovered: make(map[string]bool)}
	return module.Attachment{Keys: keys, Start: a.start, Configure: a.configure, Close: a.recoveries.Wait}
}

// attachment is what the recorders of one server share.
type attachment struct {
	log        *slog.Logger
	grace      retentionGrace
	recovered  map[string]bool // the folders that Recover has been started on
	recoveries sync.WaitGroup
}

func keys(settings config.Point) []string {
	if settings.Record.Dir == "" {
		return nil
	}
	return []string{fmt.Sprintf("%#v", settings.Record)}
}

// configure finishes the files that a killed server has left in any folder that is new
// to this one, and delays retention that has become tighter.
func (a *attachment) configure(next, running *config.Config) {
	points := slices.Collect(maps.Values(next.Points))
	if next.AutoPoints {
		points = append(points, next.PointDefaults)
	}
	for _, p := range points {
		if dir := p.Record.Dir; dir != "" && p.Directory == "" && !a.recovered[dir] {
			a.recovered[dir] = true
			a.recoveries.Go(func() { Recover(dir, a.log) })
		}
	}
	if running != nil && mayKeepLess(next, running) {
		a.grace.begin()
	}
}

func (a *attachment) start(site module.Site, _ string) module.Output {
	return output{New(streamOf(site), a.options(site)), a}
}

func streamOf(site module.Site) *bridge.Stream {
	if site.Settings.Record.Transcoded {
		return site.ASF(module.WindowsMedia)
	}
	return site.ASF(module.Original)
}

func (a *attachment) options(site module.Site) Options {
	r := site.Settings.Record
	return Options{
		Dir: r.Dir, Point: site.Point, Segment: r.Segment, Logger: site.Log,
		Keep: r.Keep, MaxSize: int64(r.MaxSize) << 20, RetentionFrom: a.grace.until(site.Point),
	}
}

// output is a Recorder as a module.Renewer and a module.Throttler.
type output struct {
	*Recorder
	attachment *attachment
}

func (o output) Renew(site module.Site) module.Output {
	return output{o.Recorder.Renew(streamOf(site), o.attachment.options(site)), o.attachment}
}
