package plugintry

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/plugins"
)

const (
	// maxAhead is how far the input may run ahead of the transcoder's output.
	maxAhead   = 1500 * time.Millisecond
	pollPeriod = time.Millisecond
)

// transcodeOptions returns the options of an automatic point's transcoder, once its
// engine is ready.
func (t *trial) transcodeOptions(ctx context.Context) (transcode.Options, error) {
	settings := t.opts.Config.PointDefaults.Transcode
	settings.When = config.WhenAlways
	_, err := transcode.Prepare(ctx, t.engines, settings)
	return transcode.Options{Settings: settings, Engines: t.engines, Logger: t.opts.Logger}, err
}

// transcode runs the file through a transcoder that has the plugin in it. The
// transcoder is made for live input and drops packets that wait too long, so the
// file is fed only as fast as the transcoder keeps up.
func (t *trial) transcode(ctx context.Context, out bridge.Sink) error {
	opts, err := t.transcodeOptions(ctx)
	if err != nil {
		return err
	}
	progress := &progress{latest: make(map[int]time.Duration)}
	opts.Output = func(next bridge.Sink) bridge.Sink { return tee{progress, next} }
	if t.stage == plugins.PCM {
		opts.PCM = func(next bridge.Sink) bridge.Sink { return tee{t.newCueRelay(), t.set.Filter(t.stage, tee{out, next})} }
	} else {
		opts.Output = func(next bridge.Sink) bridge.Sink { return tee{progress, t.set.Filter(t.stage, tee{out, next})} }
	}
	source := bridge.NewStream(nil)
	transcoder := transcode.New(source, opts)
	defer transcoder.Close()

	var input bridge.Sink = source
	if t.stage == plugins.PCM {
		input = tee{t.captions.Source(discard{}), source}
	}
	var edge time.Duration
	var problems []string
	begun := false
	err = t.feed(ctx, input, func(p *bridge.Packet) {
		for !begun && ctx.Err() == nil && !transcoder.Status().Running {
			time.Sleep(pollPeriod)
		}
		if !begun {
			begun, edge = true, p.Time
		}
		// Never wait longer than real time, so that a track that has stopped
		// does not block the rest.
		due := time.Now().Add(min(p.Time-edge, maxAhead))
		for time.Now().Before(due) && !progress.reached(p.Time-maxAhead) {
			time.Sleep(pollPeriod)
		}
		edge, problems = max(edge, p.Time), transcoder.Status().Problems
	})
	for ctx.Err() == nil && transcoder.Status().Running {
		time.Sleep(pollPeriod)
	}
	if err == nil && len(problems) > 0 {
		err = errors.New(strings.Join(problems, "; "))
	}
	return err
}

// progress is a sink that records the latest PTS of each track.
type progress struct {
	mu       sync.Mutex
	complete bool
	latest   map[int]time.Duration
}

func (p *progress) SetFormat(f *bridge.Format) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.complete = !f.Partial
}

func (p *progress) Publish(packets ...*bridge.Packet) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, packet := range packets {
		p.latest[packet.Track] = packet.Time
	}
}

func (*progress) End() {}

func (p *progress) reached(at time.Duration) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, latest := range p.latest {
		if latest < at {
			return false
		}
	}
	return p.complete
}
