// Package recognize turns a point's speech into cues, through an MRCP recognizer.
//
// An MRCP recognizer ignores audio from the end of one utterance until the next
// request, and accepts audio only in real time. So this package splits the audio
// into utterances, and sends each to a free session while the previous one is
// still being decoded.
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
	// An utterance that gets no session within maxLag is dropped, since such a
	// late caption would mislead.
	maxLag     = 15 * time.Second
	maxWaiting = 64
	// An utterance ends when the audio received so far has run out, and no more
	// has arrived for stallTimeout.
	stallTimeout = 900 * time.Millisecond
	// Some encoders send several seconds of audio at once, but never more than
	// maxBlock.
	maxBlock = 3 * time.Second
)

// Transcribe returns the RECOGNIZE parameters for one utterance. The complete
// timeout is longer than any pause that the segmenter leaves in an utterance, so
// that the server does not end it early.
func Transcribe(grammar, language string) mrcp.Recognition {
	return mrcp.Recognition{Grammar: grammar, Language: language, CompleteTimeout: 500 * time.Millisecond, NoInputTimeout: 2500 * time.Millisecond}
}

// Options configures a Recognizer.
type Options struct {
	URL         func() (string, error) // as in mrcppool.Options
	Recognition mrcp.Recognition
	// HeedsEnd says that the server ends an utterance at RTCP BYE, and accepts
	// audio again afterwards. That saves waiting for it to detect a pause.
	HeedsEnd bool
	// Cue receives the recognised text, in order, with its PTS and duration.
	Cue    func(at, duration time.Duration, text string)
	Logger *slog.Logger
}

// Status describes a Recognizer.
type Status struct {
	mrcppool.Status
	// Utterances counts those that have started. Of these, Pending are still in
	// progress, and Missed were not recognised completely.
	Utterances, Missed uint64
	Pending            int
}

// Recognizer transcribes the speech of one point.
type Recognizer struct {
	opts               Options
	pool               *mrcppool.Pool
	waiting, started   chan *utterance
	cancel             context.CancelFunc
	wg                 sync.WaitGroup
	utterances, missed atomic.Uint64
	pending            atomic.Int32

	mu        sync.Mutex
	segmenter segmenter
	track     bridge.Track
	resampler *pcm.Resampler
	expected  time.Duration // the expected PTS of the next packet
	arrived   time.Time     // when the last packet arrived
	block     time.Duration // how much audio has just arrived in one burst
	stalled   *time.Timer
	release   func() // releases the hold on the pool; nil while off the air
}

// New returns a Recognizer, which must be closed after its stream has ended.
func New(opts Options) *Recognizer {
	ctx, cancel := context.WithCancel(context.Background())
	r := &Recognizer{
		opts: opts, cancel: cancel, waiting: make(chan *utterance, maxWaiting), started: make(chan *utterance, maxWaiting),
		pool: mrcppool.New(mrcppool.Options{URL: opts.URL, Resource: mrcp.SpeechRecog, Sessions: maxSessions, Logger: opts.Logger}),
	}
	r.segmenter.begin = r.queue
	r.stalled = time.AfterFunc(stallTimeout, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		// Audio may have arrived while this function waited for the mutex.
		if time.Since(r.arrived) >= stallTimeout {
			r.segmenter.cut()
		}
	})
	r.wg.Go(func() { r.dispatch(ctx) })
	r.wg.Go(r.deliver)
	return r
}

// Close waits up to grace for the remaining results, and then disconnects.
func (r *Recognizer) Close(grace time.Duration) {
	r.end()
	r.stalled.Stop()
	close(r.waiting)
	defer time.AfterFunc(grace, r.cancel).Stop()
	r.wg.Wait()
	r.cancel()
	r.pool.Wait()
}

// Status returns the connection's state and the counts of utterances.
func (r *Recognizer) Status() Status {
	return Status{Status: r.pool.Status(), Utterances: r.utterances.Load(), Missed: r.missed.Load(), Pending: int(r.pending.Load())}
}

// Tap returns a sink for 16-bit PCM, which transcribes the audio and passes it
// on to next unchanged.
func (r *Recognizer) Tap(next bridge.Sink) bridge.Sink { return tap{r, next} }

type tap struct {
	r    *Recognizer
	next bridge.Sink
}

func (t tap) SetFormat(f *bridge.Format)        { t.r.begin(f.Tracks[0]); t.next.SetFormat(f) }
func (t tap) Publish(packets ...*bridge.Packet) { t.r.write(packets); t.next.Publish(packets...) }
func (t tap) End()                              { t.r.end(); t.next.End() }

func (r *Recognizer) begin(track bridge.Track) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.track, r.resampler = track, nil
	if r.release == nil {
		r.release = r.pool.Hold()
	}
}

func (r *Recognizer) end() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.segmenter.cut()
	if r.release != nil {
		r.release()
		r.release = nil
	}
}

func (r *Recognizer) write(packets []*bridge.Packet) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.release == nil {
		return
	}
	// The burst estimate decays at twice real time, so that a one-off backlog
	// soon stops counting as the encoder's block size.
	now := time.Now()
	r.block, r.arrived = max(r.block-2*min(now.Sub(r.arrived), maxBlock), 0), now
	for _, p := range packets {
		if r.resampler == nil || (p.Time-r.expected).Abs() > pcm.Frame {
			r.resampler = pcm.NewResampler(r.track.SampleRate, rate)
			r.segmenter.jump(p.Time)
		}
		samples := pcm.Mono(p.Data, r.track.Channels)
		length := pcm.Duration(int64(len(samples)), r.track.SampleRate)
		r.segmenter.write(r.resampler.Convert(samples))
		r.expected, r.block = p.Time+length, min(r.block+length, maxBlock)
	}
	r.stalled.Reset(r.block + stallTimeout)
}

func (r *Recognizer) queue(u *utterance) {
	r.pending.Add(1)
	r.utterances.Add(1)
	u.release = r.pool.Hold()
	frames, _ := u.soFar()
	u.due = u.began.Add(r.block + onset - lengthOf(len(frames)))
	select {
	case r.waiting <- u:
	default:
		r.pending.Add(-1)
		r.finish(u, false)
	}
}

func (r *Recognizer) finish(u *utterance, heard bool) {
	if !heard {
		r.missed.Add(1)
	}
	close(u.cues)
	u.release()
}

// dispatch gives each utterance to the next session that is free.
func (r *Recognizer) dispatch(ctx context.Context) {
	defer close(r.started)
	for u := range r.waiting {
		fresh, cancel := context.WithDeadline(ctx, u.began.Add(maxLag))
		err := r.pool.Start(fresh, func(s *mrcp.Session) error {
			err := r.recognize(ctx, session{s}.request, u)
			r.finish(u, err == nil)
			return err
		})
		cancel()
		if err != nil {
			r.finish(u, false)
		}
		r.started <- u
	}
}

// deliver passes the cues to Options.Cue in the order in which they were spoken.
func (r *Recognizer) deliver() {
	for u := range r.started {
		for c := range u.cues {
			r.opts.Cue(c.at, c.duration, c.text)
		}
		r.pending.Add(-1)
	}
}
