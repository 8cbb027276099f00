// Package plugintry runs a plugin on a file for "wmbridge plugin test". It uses
// the same plugin host as a server, and the same transcoder if the stage needs
// one.
package plugintry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/cachedir"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/internal/text/captions"
	"github.com/wmbridge/wmbridge/plugins"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Options says what to try.
type Options struct {
	Plugin plugins.Spec
	Input  io.Reader
	// Length, if not zero, is how much of the input to use.
	Length time.Duration
	// Cues are added to the captions of the input.
	Cues []Cue
	// Output, if not empty, is the path of a file for what leaves the plugin's stage, as
	// ASF. For the picture stage its extension decides: .png, .wmv or .asf.
	Output string
	// At is the time of the picture for a PNG, or nil for one near the start.
	At *time.Duration
	// Config selects the transcoding engine and the cache folder.
	Config *config.Config
	// PluginLogger gets what the plugin logs, and Logger the rest.
	Logger, PluginLogger *slog.Logger
}

// Run runs the plugin on the input. It returns an error if the plugin does not
// load, or fails. If it fails, there is a result too.
func Run(ctx context.Context, opts Options) (*Result, error) {
	reader, err := asf.NewReader(opts.Input)
	if err != nil {
		return nil, err
	}
	format, err := asftrack.Format(reader.Header().AsBroadcast())
	if err != nil {
		return nil, err
	}
	plugin, err := load(opts.Plugin, opts.Config.StateDir)
	if err != nil {
		return nil, err
	}
	t := &trial{
		opts: opts, reader: reader, format: format, stage: plugin.Stage(), warnings: plugin.Warnings(),
		engines: ffmpeg.NewFinder(opts.Config.FFmpeg, opts.Config.StateDir, opts.Logger),
	}
	defer t.engines.Close()
	t.schedule()
	t.set = plugins.NewSet([]*plugins.Plugin{plugin}, plugins.SetOptions{Logger: opts.PluginLogger, Offline: true, Events: plugins.EventHandlerFunc(t.addEvent)})
	err = t.runToOutput(ctx)
	t.set.Close()
	return t.result(err)
}

func load(spec plugins.Spec, stateDir string) (*plugins.Plugin, error) {
	var opts plugins.HostOptions
	if dir, err := cachedir.Find("plugins", stateDir); err == nil {
		opts.CacheDir = dir
	}
	host := plugins.NewHost(opts)
	defer host.Close() // do not reload the file during the run
	spec.OnError = plugins.Drop
	plugin := host.Load(spec)
	return plugin, plugin.Err()
}

type trial struct {
	opts    Options
	reader  *asf.Reader
	format  *bridge.Format // of the input
	stage   plugins.Stage
	set     *plugins.Set
	engines *ffmpeg.Finder

	captions  *captions.Captions // nil until the run begins
	addedCues timeline           // those of Options.Cues that the input has not reached
	cues      module.CueFeed
	events    module.EventFeed
	still     still
	warnings  []string
}

// schedule sets the times of the still picture and of the added cues.
func (t *trial) schedule() {
	t.still.at = defaultStillTime(t.reader.Header().File)
	if t.opts.At != nil {
		t.still.at = *t.opts.At
	} else if t.opts.Length > 0 {
		t.still.at = min(t.still.at, t.opts.Length/2)
	}
	for _, c := range t.opts.Cues {
		t.addedCues.add(module.Cue{Time: *cmp.Or(c.Time, &t.still.at), Duration: c.Duration, Text: c.Text})
	}
}

func (t *trial) warn(format string, args ...any) {
	t.warnings = append(t.warnings, fmt.Sprintf(format, args...))
}

func (t *trial) addEvent(e plugins.Event) {
	t.events.Add(module.Event{Name: e.Name, Text: e.Text, Time: e.Time})
}

func (t *trial) newCueRelay() *cueRelay { return &cueRelay{set: t.set, feed: &t.cues} }

// run feeds the input to the plugin's stage, and that stage's output to out.
func (t *trial) run(ctx context.Context, out *fileSink) (err error) {
	t.captions = captions.New(captions.Options{Feed: &t.cues, Filtered: t.stage == plugins.Text, Filter: func(next bridge.Sink) bridge.Sink {
		if t.stage == plugins.Text {
			next = tee{out, next}
		}
		return t.set.Filter(plugins.Text, next)
	}})
	switch t.stage {
	case plugins.Source:
		err = t.feed(ctx, t.set.Filter(t.stage, out), nil)
	case plugins.Text:
		err = t.feed(ctx, t.captions.Source(discard{}), nil)
	case plugins.PCM, plugins.Output:
		err = t.transcode(ctx, out)
	case plugins.Picture:
		err = t.runPictures(ctx, out)
	}
	t.set.Close() // which sends the last packets to out
	return errors.Join(err, out.err)
}

// result describes the run, which has ended with err.
func (t *trial) result(err error) (*Result, error) {
	if t.captions == nil {
		return nil, err
	}
	r := &Result{Status: t.set.Status()[0], CueTexts: t.cues.Recent(), EventTexts: t.events.Recent()}
	if r.Err != nil {
		err = fmt.Errorf("plugin %s: %w", t.opts.Plugin.Path, r.Err)
	}
	if err == nil {
		r.still = t.still.frame
		t.warnOfUnused(r.Status)
	}
	r.Warnings = t.warnings
	return r, err
}

// warnOfUnused warns of what the plugin was given in vain during a whole run.
func (t *trial) warnOfUnused(s plugins.Status) {
	for _, name := range s.UnreadSettings {
		t.warn("the plugin never read the setting %q; check its spelling", name)
	}
	for _, name := range s.UnreadFiles {
		t.warn("the plugin never read the file %q; check its spelling", name)
	}
	for _, c := range t.addedCues {
		t.warn("the input ended before the cue at %v", c.Time)
	}
	if len(t.opts.Cues) > 0 && (t.stage == plugins.Source || t.stage == plugins.Output) {
		t.warn("a plugin of the %v stage gets no cues", t.stage)
	}
}

// feed writes the file to sink, until the plugin fails. Before each packet it
// calls pace, if that is not nil.
func (t *trial) feed(ctx context.Context, sink bridge.Sink, pace func(*bridge.Packet)) error {
	sink.SetFormat(t.format)
	defer sink.End()
	for frames := 0; ctx.Err() == nil && t.set.Status()[0].Failures == 0; frames++ {
		f, err := t.reader.ReadFrame()
		switch {
		case frames == 0 && errors.Is(err, io.EOF):
			return errors.New("the input has a header, and no frames")
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, asf.ErrCutOff):
			t.opts.Logger.Warn("the input ends early", "error", err)
			return nil
		case err != nil:
			return err
		}
		p := asftrack.Packet(t.format, f)
		if t.opts.Length > 0 && p.Time >= t.opts.Length {
			return nil
		}
		for _, c := range t.addedCues.due(p.Time) {
			t.captions.Add(c.Time, c.Duration, c.Text)
		}
		if pace != nil {
			pace(p)
		}
		sink.Publish(p)
	}
	return ctx.Err()
}
