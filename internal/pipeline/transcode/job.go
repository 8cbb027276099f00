package transcode

import (
	"bufio"
	"cmp"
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
	"github.com/wmbridge/wmbridge/internal/lib/nonblock"
	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// An engine's clock starts at engineClockStart and not at zero. An encoder gives its
	// first packet an earlier time than its first input, and FFmpeg would shift a negative
	// time.
	engineClockStart = time.Second
	// An engine is replaced well before the 32-bit clock of its input wraps.
	maxEngineAge = 20 * 24 * time.Hour
	// When an engine is more than maxLag behind, its input is dropped up to a recent
	// keyframe.
	maxLag = 2 * time.Second
	// feedBatchSize is no more than a pipe holds, so that an engine's lag can't hide in it.
	feedBatchSize = 32 << 10
	drainTimeout  = 3 * time.Second
	// A file's engine gets longer to drain, since a short file may have put out nothing yet.
	fileDrainTimeout = 30 * time.Second
)

// job is the work of one engine: ASF or IVF in, NUT out.
type job struct {
	engine *ffmpeg.Engine
	// The input is pictures if that is not nil, and otherwise the attempt's packets after header.
	pictures *pictureInput
	header   *asf.Header
	// origin is the time on the timeline that corresponds to engineClockStart.
	origin time.Duration
	args   []string // for the output
	// inputArgs, if any, come ahead of the input.
	inputArgs []string
	// start is the time on the timeline before which args discard all frames.
	start time.Duration

	// unpaced means that the input waits for the engine, so the engine cannot fall behind.
	unpaced bool

	// endsAt, if not nil, reports whether this engine should stop and leave a packet to the
	// next.
	endsAt func(*bridge.Packet) bool
	// before, if not nil, sees each packet ahead of the engine, and may change the frame.
	before func(*bridge.Packet, *asf.Frame)
	// output takes a frame, with its time on the timeline.
	output func(nut.Frame, nut.Stream) error
	// buffer, if not nil, means that the output is raw pictures, and supplies their memory.
	buffer func(size int) []byte
}

// runEngine runs j until the attempt's input gives io.EOF, which it returns.
func (t *Transcoder) runEngine(parent context.Context, a *attempt, j job) error {
	ctx, stop := context.WithCancelCause(parent)
	defer stop(nil)
	// The header describes the stream, so FFmpeg need not buffer packets to probe it. Each
	// decoding thread would add a frame of delay.
	container := "asf"
	if j.pictures != nil {
		container = "ivf"
	}
	args := slices.Concat(j.inputArgs,
		[]string{"-copyts", "-nofind_stream_info", "-threads", "1", "-f", container, "-i", "pipe:0", "-map", "0:0"}, j.args,
		[]string{"-flush_packets", "1", "-write_index", "0", "-f", "nut", "pipe:1"})
	process, err := j.engine.Start(ctx, args)
	if err != nil {
		return fmt.Errorf("starting the %s engine: %w", j.engine.Name, err)
	}
	// A pipe for compressed input stays small, since the engine's lag would hide in it.
	feed := func(dog *watchdog) error { return t.feed(ctx, a, j, nonblock.Pipe(process.Input), dog) }
	if j.pictures != nil {
		subprocess.EnlargePipe(process.Input)
		pipe := nonblock.NewLender(process.Input)
		defer pipe.Reclaim() // By then the engine has ended.
		feed = func(dog *watchdog) error { return j.pictures.feed(ctx, a, pipe, dog) }
	}
	if j.buffer != nil {
		subprocess.EnlargePipe(process.Output)
	}
	t.out.update(func() { t.out.state.Engine = j.engine.Name })
	t.log.Debug("engine started", "stage", a.stage.name, "pid", process.PID, "args", args)

	dog := &watchdog{late: a.late}
	var wg sync.WaitGroup
	var feedErr error
	drainLimit := drainTimeout
	if t.file {
		drainLimit = fileDrainTimeout
	}
	wg.Go(func() { stop(dog.watch(ctx)) })
	wg.Go(func() {
		feedErr = feed(dog)
		process.Input.Close()
		select {
		case <-ctx.Done():
		case <-time.After(drainLimit):
			stop(feedErr)
		}
	})
	// The read must end even if a killed engine has left a child process that holds the pipe.
	defer context.AfterFunc(ctx, func() { process.Output.Close() })()
	if err := readOutput(a, j, nonblock.Pipe(process.Output), dog); err != nil {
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
	case exit != nil && !a.worked && j.header != nil && j.engine.LacksDecoder(parent, j.header):
		return &unusableError{fmt.Sprintf("the %s engine has no decoder for the %s codec %s", j.engine.Name, a.track.Kind, a.track.Codec)}
	case errors.Is(feedErr, io.EOF), errors.Is(feedErr, errReplaceEngine):
		return feedErr
	case exit != nil:
		return fmt.Errorf("the %s engine died: %w", j.engine.Name, exit)
	}
	return fmt.Errorf("the %s engine quit", j.engine.Name)
}

// readOutput returns nil when the engine's output ends, even in the middle of a frame. The
// exit status gives the better error in that case.
func readOutput(a *attempt, j job, r io.Reader, dog *watchdog) error {
	frames := nut.NewReader(r)
	frames.Buffer = j.buffer
	for {
		f, err := frames.Read()
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("the engine's output is broken: %w", err)
		}
		dog.output()
		f.Time += j.origin - engineClockStart
		if err := j.output(f, frames.Stream()); err != nil {
			return err
		}
		a.succeed()
	}
}

// feed writes the attempt's packets to an engine, as ASF.
func (t *Transcoder) feed(ctx context.Context, a *attempt, j job, pipe io.Writer, dog *watchdog) error {
	// Packets that are ready together go in one write, and so wake the engine once.
	batch := bufio.NewWriterSize(pipe, feedBatchSize)
	flush := func() error {
		dog.flushing()
		defer dog.written()
		if err := batch.Flush(); err != nil {
			return fmt.Errorf("writing to the engine: %w", err)
		}
		return nil
	}
	w, err := asf.NewWriter(batch, j.header)
	if err != nil {
		return fmt.Errorf("writing to the engine: %w", err)
	}
	overrun := overrun{overrunLog: overrunLog{t: t}, a: a}
	for {
		if len(a.ahead) == 0 {
			if err := flush(); err != nil {
				return err
			}
		}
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
		frame.Time = max(frame.Time-j.origin+engineClockStart, 0)
		if frame.Time > maxEngineAge && p.Key || j.endsAt != nil && j.endsAt(p) {
			a.ahead = slices.Insert(a.ahead, 0, p)
			return cmp.Or(flush(), errReplaceEngine)
		}
		dog.writing(p.Key && p.Time >= j.start)
		err = w.WriteFrame(frame)
		dog.written()
		if err != nil {
			return fmt.Errorf("writing to the engine: %w", err)
		}
	}
}
