package transcode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/nut"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// An engine's clock starts at runIn, since an encoder stamps its first packet
	// before its input's, and FFmpeg would shift a negative time.
	runIn = time.Second
	// An engine is replaced well before the 32-bit clock of its input wraps.
	maxEngineAge = 20 * 24 * time.Hour
	// An engine that is this far behind loses its input up to a fresh keyframe.
	maxLag       = 2 * time.Second
	overrunQuiet = 10 * time.Second // between complaints about that
	drainTimeout = 3 * time.Second
	// A file's last frames are worth waiting for, and may be its first as well.
	fileDrainTimeout = 30 * time.Second
)

// job is the work of one engine process: ASF in, NUT out.
type job struct {
	engine *ffmpeg.Engine
	header *asf.Header
	// origin is the time on the timeline that is runIn on the engine's clock.
	origin time.Duration
	args   []string // for the output
	// inputArgs, if any, come ahead of the input.
	inputArgs []string
	// start is the time on the timeline before which args let nothing out.
	start time.Duration

	// unpaced means that the input waits for the engine, which so can't fall behind.
	unpaced bool

	// endsAt, if not nil, picks a packet to leave for the next engine.
	endsAt func(*bridge.Packet) bool
	// before, if not nil, sees each packet ahead of the engine, and may change the frame.
	before func(*bridge.Packet, *asf.Frame)
	// output takes a frame, with its time on the timeline, and the codec's setup.
	output func(f nut.Frame, config []byte) error
}

// runEngine runs j until the attempt's input gives io.EOF, which it returns.
func (t *Transcoder) runEngine(parent context.Context, a *attempt, j job) error {
	ctx, stop := context.WithCancelCause(parent)
	defer stop(nil)
	// With the header to go by, FFmpeg need not hold packets back to probe them.
	// Decoding in threads would hold a frame in each.
	args := slices.Concat(j.inputArgs,
		[]string{"-copyts", "-nofind_stream_info", "-threads", "1", "-f", "asf", "-i", "pipe:0", "-map", "0:0"}, j.args,
		[]string{"-flush_packets", "1", "-write_index", "0", "-f", "nut", "pipe:1"})
	process, err := j.engine.Start(ctx, args)
	if err != nil {
		return fmt.Errorf("starting the %s engine: %w", j.engine.Name, err)
	}
	t.out.update(func() { t.out.state.Engine = j.engine.Name })
	t.log.Debug("engine started", "stage", a.stage.name, "pid", process.PID, "args", args)

	dog := &watchdog{late: a.late}
	var wg sync.WaitGroup
	var fed error
	patience := drainTimeout
	if t.file {
		patience = fileDrainTimeout
	}
	wg.Go(func() { stop(dog.watch(ctx)) })
	wg.Go(func() {
		fed = t.feed(ctx, a, j, process.Input, dog)
		process.Input.Close()
		select {
		case <-ctx.Done():
		case <-time.After(patience):
			stop(fed)
		}
	})
	// Should a killed engine leave a child with the pipe, the read must still end.
	defer context.AfterFunc(ctx, func() { process.Output.Close() })()
	if err := readOutput(a, j, process.Output, dog); err != nil {
		stop(err)
	}
	timeout := time.AfterFunc(drainTimeout, func() { stop(errors.New("the engine closed its output and did not exit")) })
	exit := process.Wait()
	timeout.Stop()
	cause := context.Cause(ctx)
	stop(nil)
	wg.Wait()

	switch {
	case cause != nil:
		return cause
	case exit != nil && !a.worked && j.engine.LacksDecoder(parent, j.header):
		return &unusableError{fmt.Sprintf("the %s engine has no decoder for the %s codec %s", j.engine.Name, a.track.Kind, a.track.Codec)}
	case errors.Is(fed, io.EOF), errors.Is(fed, errWorn):
		return fed
	case exit != nil:
		return fmt.Errorf("the %s engine died: %w", j.engine.Name, exit)
	}
	return fmt.Errorf("the %s engine quit", j.engine.Name)
}

// readOutput returns nil when the engine's output ends, even inside a frame: its
// exit status tells that story better.
func readOutput(a *attempt, j job, r io.Reader, dog *watchdog) error {
	frames := nut.NewReader(r)
	for {
		f, err := frames.Read()
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("the engine's output is broken: %w", err)
		}
		dog.output()
		f.Time += j.origin - runIn
		if err := j.output(f, frames.Config()); err != nil {
			return err
		}
		a.succeed()
	}
}

// feed writes the attempt's input to an engine.
func (t *Transcoder) feed(ctx context.Context, a *attempt, j job, pipe io.Writer, dog *watchdog) error {
	w, err := asf.NewWriter(pipe, j.header)
	if err != nil {
		return fmt.Errorf("writing to the engine: %w", err)
	}
	overrun := overrun{t: t, a: a}
	for {
		p, err := a.next(ctx)
		if err != nil {
			return err
		}
		if !t.file && !j.unpaced && overrun.drops(p, dog.lag(p.Arrived())) {
			continue
		}
		frame := asftrack.Frame(p)
		if j.before != nil {
			j.before(p, &frame)
		}
		if frame.Time = max(frame.Time-j.origin+runIn, 0); frame.Time > maxEngineAge && p.Key || j.endsAt != nil && j.endsAt(p) {
			a.ahead = slices.Insert(a.ahead, 0, p)
			return errWorn
		}
		dog.writing(p.Key && p.Time >= j.start)
		err = w.WriteFrame(frame)
		dog.written()
		if err != nil {
			return fmt.Errorf("writing to the engine: %w", err)
		}
	}
}

// overrun sheds the input of an engine that can't keep up.
type overrun struct {
	t        *Transcoder
	a        *attempt
	dropping bool
	reported time.Time
}

// drops reports whether p, which has waited for lag, is to be left out.
func (o *overrun) drops(p *bridge.Packet, lag time.Duration) bool {
	name := o.a.stage.name
	switch {
	case o.a.skipped, !o.dropping && lag > maxLag:
		o.a.skipped, o.dropping = false, !p.Key || lag > maxLag
		o.t.out.update(func() { o.t.out.state.Overruns++ })
		o.t.out.report(name, fmt.Sprintf("the %s can't keep up, and drops its input up to a keyframe", name))
		if time.Since(o.reported) > overrunQuiet {
			o.t.log.Warn("the engine can't keep up, and drops its input up to a keyframe; lower the size, or use a faster engine or preset",
				"stage", name, "behind", max(lag, time.Since(p.Arrived()), maxLag).Round(time.Millisecond))
			o.reported = time.Now()
		}
	case o.dropping:
		o.dropping = !p.Key || lag > maxLag/2
	case !o.reported.IsZero() && time.Since(o.reported) > 3*overrunQuiet:
		o.reported = time.Time{}
		o.t.out.report(name, "")
	}
	return o.dropping
}
