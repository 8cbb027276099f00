// Package announce mixes spoken announcements into a point's audio, using an
// MRCP synthesizer.
package announce

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/text/mrcppool"
	"github.com/wmbridge/wmbridge/mrcp"
)

const (
	maxQueued = 32
	// maxFinished bounds the finished announcements that List still returns.
	maxFinished = 32
)

// Errors of Say and Cancel.
var (
	ErrFull    = fmt.Errorf("%d announcements are waiting already", maxQueued)
	ErrUnknown = errors.New("there is no such announcement")

	errNoAudio     = errors.New("the synthesizer has sent no sound: the text has nothing to say, or its RTP can't reach this machine")
	errOnlySilence = errors.New("the synthesizer has sent only silence: its voice can't read this text; check announcements.language and announcements.voice")
	errOffAir      = errors.New("the point has gone off the air")
)

// State is the progress of an announcement.
type State string

// The states of an announcement.
const (
	Queued    State = "queued"
	Speaking  State = "speaking"
	Done      State = "done"
	Cancelled State = "cancelled"
	Failed    State = "failed"
)

// Over reports whether the state is final.
func (s State) Over() bool { return s != Queued && s != Speaking }

// Announcement is the status of one announcement.
type Announcement struct {
	ID    int // counts from 1
	Text  string
	State State
	Err   error // why it failed
	At    time.Time
}

type entry struct {
	Announcement
	text   Text
	cancel context.CancelFunc // nil until the worker picks the entry up
}

// Options configures an Announcer.
type Options struct {
	URL      func() (string, error) // as in mrcppool.Options
	Settings config.Announcements
	// Cue receives the announcement's text as captions, while it is spoken.
	Cue    func(at, duration time.Duration, text string)
	Logger *slog.Logger
}

// Announcer is a point's queue of announcements. It is safe for concurrent use.
type Announcer struct {
	opts  Options
	pool  *mrcppool.Pool
	mixer *mixer
	wg    sync.WaitGroup

	mu      sync.Mutex
	entries []*entry // oldest first
	lastID  int
	working bool // the worker goroutine is running
	closed  bool
	release func() // releases the hold on the pool; nil while off the air
}

// New returns an announcer, which must be closed.
func New(opts Options) *Announcer {
	a := &Announcer{opts: opts}
	// Each announcement gets its own session, so that late audio from a
	// cancelled one can't reach the next.
	a.pool = mrcppool.New(mrcppool.Options{URL: opts.URL, Resource: mrcp.SpeechSynth, Sessions: 1, SingleUse: true, Logger: opts.Logger})
	a.mixer = newMixer(opts.Settings.Duck, opts.Cue, a.setOnAir)
	return a
}

// Mix returns a sink for 16-bit PCM, which mixes the speech in and passes the
// result to next. Call it once.
func (a *Announcer) Mix(next bridge.Sink) bridge.Sink {
	a.mixer.next = next
	return a.mixer
}

// Close fails the unfinished announcements, and disconnects from the server.
func (a *Announcer) Close() {
	a.mu.Lock()
	a.closed = true
	a.mu.Unlock()
	a.setOnAir(false)
	a.wg.Wait()
	a.pool.Wait()
}

// Status describes the connection to the server.
func (a *Announcer) Status() mrcppool.Status { return a.pool.Status() }

// Say queues text.
func (a *Announcer) Say(text Text) (Announcement, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	finished := 0
	for _, e := range a.entries {
		if e.State.Over() {
			finished++
		}
	}
	if a.closed {
		return Announcement{}, bridge.ErrOffAir
	} else if len(a.entries)-finished >= maxQueued {
		return Announcement{}, ErrFull
	}
	a.entries = slices.DeleteFunc(a.entries, func(e *entry) bool {
		if !e.State.Over() || finished < maxFinished {
			return false
		}
		finished--
		return true
	})
	a.lastID++
	e := &entry{Announcement: Announcement{ID: a.lastID, Text: text.words, State: Queued, At: time.Now()}, text: text}
	a.entries = append(a.entries, e)
	if !a.working {
		a.working = true
		a.wg.Go(a.work)
	}
	return e.Announcement, nil
}

// List returns the latest announcements, oldest first.
func (a *Announcer) List() []Announcement {
	a.mu.Lock()
	defer a.mu.Unlock()
	list := make([]Announcement, len(a.entries))
	for i, e := range a.entries {
		list[i] = e.Announcement
	}
	return list
}

// Cancel stops or dequeues the announcement with id, or all of them if id is
// zero. It returns those that it cancelled, which excludes any that had
// finished.
func (a *Announcer) Cancel(id int) (cancelled []Announcement, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if id != 0 && !slices.ContainsFunc(a.entries, func(e *entry) bool { return e.ID == id }) {
		return nil, ErrUnknown
	}
	for _, e := range a.entries {
		if (id == 0 || e.ID == id) && e.finish(Cancelled, nil) {
			cancelled = append(cancelled, e.Announcement)
		}
	}
	return cancelled, nil
}

// finish sets e's final state. It returns false if e already had one.
func (e *entry) finish(state State, err error) bool {
	if e.State.Over() {
		return false
	}
	e.State, e.Err = state, err
	if e.cancel != nil {
		e.cancel()
	}
	return true
}

func (a *Announcer) setOnAir(onAir bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if onAir {
		if a.release == nil && !a.closed {
			a.release = a.pool.Hold()
		}
		return
	}
	for _, e := range a.entries {
		e.finish(Failed, errOffAir)
	}
	if a.release != nil {
		a.release()
		a.release = nil
	}
}

func (a *Announcer) setSpeaking(e *entry) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if e.State == Queued {
		e.State = Speaking
	}
}

// work speaks the queued announcements in order, until the queue is empty.
func (a *Announcer) work() {
	a.mu.Lock()
	defer a.mu.Unlock()
	for {
		i := slices.IndexFunc(a.entries, func(e *entry) bool { return e.State == Queued })
		if i < 0 {
			a.working = false
			return
		}
		ctx, cancel := context.WithCancel(context.Background())
		e := a.entries[i]
		e.cancel = cancel
		a.mu.Unlock()
		err := a.speak(ctx, e)
		a.mu.Lock()
		if err == nil {
			e.finish(Done, nil)
		} else if e.finish(Failed, err) {
			a.opts.Logger.Warn("an announcement has failed", "id", e.ID, "error", err)
		}
	}
}
