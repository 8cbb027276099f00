// Package recognize turns a point's speech into cues, through an MRCP recognizer.
//
// A recognizer is deaf from the end of an utterance until it is asked again, and
// it takes sound no faster than it is spoken. So the sound is cut into utterances
// here, and each goes to a session that is free while the last is being decoded.
package recognize

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/internal/text/mrcppool"
	"github.com/wmbridge/wmbridge/mrcp"
)

const (
	maxSessions = 3
	// An utterance that has found no session in maxLag is left out, since its
	// caption would only mislead.
	maxLag     = 15 * time.Second
	maxWaiting = 64
	// An utterance ends when the sound has run out, and no more has come for stall.
	stall = 900 * time.Millisecond
	// Some encoders send seconds of sound in a block, though none more than maxBlock.
	maxBlock = 3 * time.Second
)

// Transcribe returns the request for an utterance. Its pause is longer than any
// that the cutter lets through, so that the server hears each one out.
func Transcribe(grammar, language string) mrcp.Recognition {
	return mrcp.Recognition{Grammar: grammar, Language: language, CompleteTimeout: 500 * time.Millisecond, NoInputTimeout: 2500 * time.Millisecond}
}

// Options configures a Recognizer.
type Options struct {
	URL         func() (string, error) // as in speechlink.Options
	Recognition mrcp.Recognition
	// HeedsEnd says that the server ends an utterance at RTCP BYE, and takes sound
	// again afterwards. That saves waiting for it to hear a pause.
	HeedsEnd bool
	// Cue is given what was said, in order, with its place on the timeline.
	Cue    func(at, duration time.Duration, text string)
	Logger *slog.Logger
}

// Status describes a listener.
type Status struct {
	mrcppool.Status
	// Of the utterances that have begun, Pending are not over yet, and Missed were
	// not recognised to their end.
	Utterances, Missed uint64
	Pending            int
}

// Recognizer listens to one point.
type Recognizer struct {
	opts               Options
	link               *mrcppool.Link
	waiting, started   chan *utterance
	cancel             context.CancelFunc
	wg                 sync.WaitGroup
	utterances, missed atomic.Uint64
	pending            atomic.Int32

	mu        sync.Mutex
	cutter    cutter
	track     bridge.Track
	resampler *pcm.Resampler
	expected  time.Duration // the time of the next packet
	arrived   time.Time     // when the last came
	block     time.Duration // how much sound has just come at once
	stalled   *time.Timer
	release   func() // of the link, while there is sound
}

// New returns a listener, which must be closed after its stream has ended.
func New(opts Options) *Recognizer {
	ctx, cancel := context.WithCancel(context.Background())
	l := &Recognizer{
		opts: opts, cancel: cancel, waiting: make(chan *utterance, maxWaiting), started: make(chan *utterance, maxWaiting),
		link: mrcppool.New(mrcppool.Options{URL: opts.URL, Resource: mrcp.SpeechRecog, Sessions: maxSessions, Logger: opts.Logger}),
	}
	l.cutter.begin = l.queue
	l.stalled = time.AfterFunc(stall, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		// Sound may have come while this waited for the mutex.
		if time.Since(l.arrived) >= stall {
			l.cutter.cut()
		}
	})
	l.wg.Go(func() { l.dispatch(ctx) })
	l.wg.Go(l.deliver)
	return l
}

// Close waits for the last words for at most grace, and then disconnects.
func (l *Recognizer) Close(grace time.Duration) {
	l.end()
	l.stalled.Stop()
	close(l.waiting)
	defer time.AfterFunc(grace, l.cancel).Stop()
	l.wg.Wait()
	l.cancel()
	l.link.Wait()
}

// Status describes the listener.
func (l *Recognizer) Status() Status {
	return Status{Status: l.link.Status(), Utterances: l.utterances.Load(), Missed: l.missed.Load(), Pending: int(l.pending.Load())}
}

// Tap returns the sink of 16-bit PCM that listens, and passes all on to next.
func (l *Recognizer) Tap(next bridge.Sink) bridge.Sink { return tap{l, next} }

type tap struct {
	l    *Recognizer
	next bridge.Sink
}

func (t tap) SetFormat(f *bridge.Format)        { t.l.begin(f.Tracks[0]); t.next.SetFormat(f) }
func (t tap) Publish(packets ...*bridge.Packet) { t.l.hear(packets); t.next.Publish(packets...) }
func (t tap) End()                              { t.l.end(); t.next.End() }

func (l *Recognizer) begin(track bridge.Track) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.track, l.resampler = track, nil
	if l.release == nil {
		l.release = l.link.Hold()
	}
}

func (l *Recognizer) end() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cutter.cut(); l.release != nil {
		l.release()
		l.release = nil
	}
}

func (l *Recognizer) hear(packets []*bridge.Packet) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.release == nil {
		return
	}
	// Counting time twice soon forgets a backlog that was no block.
	now := time.Now()
	l.block, l.arrived = max(l.block-2*min(now.Sub(l.arrived), maxBlock), 0), now
	for _, p := range packets {
		if l.resampler == nil || (p.Time-l.expected).Abs() > pcm.Frame {
			l.resampler = pcm.NewResampler(l.track.SampleRate, rate)
			l.cutter.jump(p.Time)
		}
		samples := pcm.Mono(p.Data, l.track.Channels)
		length := pcm.Duration(int64(len(samples)), l.track.SampleRate)
		l.cutter.hear(l.resampler.Convert(samples))
		l.expected, l.block = p.Time+length, min(l.block+length, maxBlock)
	}
	l.stalled.Reset(l.block + stall)
}

func (l *Recognizer) queue(u *utterance) {
	l.pending.Add(1)
	l.utterances.Add(1)
	u.release = l.link.Hold()
	frames, _ := u.soFar()
	u.due = u.began.Add(l.block + onset - lengthOf(len(frames)))
	select {
	case l.waiting <- u:
	default:
		l.pending.Add(-1)
		l.finish(u, false)
	}
}

func (l *Recognizer) finish(u *utterance, heard bool) {
	if !heard {
		l.missed.Add(1)
	}
	close(u.cues)
	u.release()
}

// dispatch gives each utterance to the next session that is free.
func (l *Recognizer) dispatch(ctx context.Context) {
	defer close(l.started)
	for u := range l.waiting {
		fresh, cancel := context.WithDeadline(ctx, u.began.Add(maxLag))
		err := l.link.Start(fresh, func(s *mrcp.Session) error {
			err := l.recognize(ctx, session{s}.ask, u)
			l.finish(u, err == nil)
			return err
		})
		if cancel(); err != nil {
			l.finish(u, false)
		}
		l.started <- u
	}
}

// deliver hands on the cues in the order in which they were spoken.
func (l *Recognizer) deliver() {
	for u := range l.started {
		for c := range u.cues {
			l.opts.Cue(c.at, c.duration, c.text)
		}
		l.pending.Add(-1)
	}
}
