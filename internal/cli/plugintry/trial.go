// Package plugintry runs a plugin on a file for "wmbridge plugin test". It uses
// the same plugin host as a server, and the same transcoder if the stage needs
// one.
package plugintry

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/cachedir"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/text/captions"
	"github.com/wmbridge/wmbridge/plugins"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Options says what to try.
type Options struct {
	Plugin plugins.Spec
	Input  io.Reader
	// Output, if not nil, receives the output of the plugin's stage, as ASF.
	Output io.Writer
	// Config selects the transcoding engine and the cache folder.
	Config *config.Config
	Logger *slog.Logger
}

// Result is what a plugin did.
type Result struct {
	plugins.Status
	CueTexts []module.Cue // the latest cues
}

// Run runs the plugin on the input. It returns an error if the plugin does not
// load, or fails. If it fails, there is a result too.
func Run(ctx context.Context, opts Options) (*Result, error) {
	reader, err := asf.NewReader(opts.Input)
	if err != nil {
		return nil, err
	}
	var hostOptions plugins.HostOptions
	if dir, err := cachedir.Find("plugins", opts.Config.StateDir); err == nil {
		hostOptions.CacheDir = dir
	}
	host := plugins.NewHost(hostOptions)
	opts.Plugin.OnError = plugins.Drop
	plugin := host.Load(opts.Plugin)
	host.Close() // do not reload the file during the run
	if err := plugin.Err(); err != nil {
		return nil, err
	}

	t := &trial{opts: opts, reader: reader, set: plugins.NewSet([]*plugins.Plugin{plugin}, plugins.SetOptions{Logger: opts.Logger, Offline: true})}
	out := &fileSink{w: opts.Output}
	var cues *captions.Captions
	if stage := plugin.Stage(); stage == plugins.Text {
		cues = captions.New(captions.Options{Filtered: true, Filter: func(next bridge.Sink) bridge.Sink { return t.set.Filter(stage, tee{out, next}) }})
		err = t.feed(ctx, cues.Source(bridge.NewStream(nil)), nil)
	} else {
		cues = captions.New(captions.Options{Filter: func(next bridge.Sink) bridge.Sink { return t.set.Filter(plugins.Text, next) }})
		if stage == plugins.Source {
			err = t.feed(ctx, t.set.Filter(stage, out), nil)
		} else {
			err = t.transcode(ctx, stage, out)
		}
	}
	t.set.Close()
	result := &Result{Status: t.set.Status()[0], CueTexts: cues.Recent()}
	if result.Err != nil {
		return result, fmt.Errorf("plugin %s: %w", opts.Plugin.Path, result.Err)
	}
	return result, errors.Join(err, out.err)
}

type trial struct {
	opts   Options
	reader *asf.Reader
	set    *plugins.Set
}

// feed writes the file to sink, until the plugin fails. Before each packet it
// calls pace, if that is not nil.
func (t *trial) feed(ctx context.Context, sink bridge.Sink, pace func(*bridge.Packet)) error {
	format, err := asftrack.Format(t.reader.Header().AsBroadcast())
	if err != nil {
		return err
	}
	sink.SetFormat(format)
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
		p := asftrack.Packet(format, f)
		if pace != nil {
			pace(p)
		}
		sink.Publish(p)
	}
	return ctx.Err()
}

// String returns the result for a terminal.
func (r *Result) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "stage            %v\n", r.Stage)
	fmt.Fprintf(&b, "packets in       %d\npackets out      %d\npackets changed  %d\npackets dropped  %d\npackets emitted  %d\n",
		r.In, r.Out-r.Cues, r.Changed, r.Dropped, r.Emitted)
	fmt.Fprintf(&b, "cues emitted     %d\ntime per packet  %.2f µs\nmemory           %.2f MiB\n", r.Cues, r.PerPacket.Seconds()*1e6, float64(r.Memory)/(1<<20))
	for _, m := range r.Metrics {
		fmt.Fprintf(&b, "metric           %s %g\n", m.Name, m.Value)
	}
	for _, c := range r.CueTexts {
		fmt.Fprintf(&b, "cue              %.3f s  %s\n", c.Time.Seconds(), c.Text)
	}
	return b.String()
}
