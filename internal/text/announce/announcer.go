// Package announce speaks text into a point's sound, through an MRCP synthesizer.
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
	// maxPast bounds those that are over and still listed.
	maxPast = 32
)

// Errors of Say and Cancel.
var (
	ErrFull    = fmt.Errorf("%d announcements are waiting already", maxQueued)
	ErrUnknown = errors.New("there is no such announcement")

	errNoSound     = errors.New("the synthesizer has sent no sound: the text has nothing to say, or its RTP can't reach this machine")
	errOnlySilence = errors.New("the synthesizer has sent only silence: its voice can't read this text; check announcements.language and announcements.voice")
	errOffAir      = errors.New("the point has gone off the air")
)

// State is how far an announcement has come.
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

// Announcement describes one.
type Announcement struct {
	ID    int // from 1 up
	Text  string
	State State
	Err   error // why it failed
	At    time.Time
}

type entry struct {
	Announcement
	text   Text
	cancel context.CancelFunc // once its turn has come
}

// Options configures an Announcer.
type Options struct {
	URL      func() (string, error) // as in speechlink.Options
	Settings config.Announcements
	// Cue is given the words as they are spoken.
	Cue    func(at, duration time.Duration, text string)
	Logger *slog.Logger
}

// Announcer is a point's queue of announcements. It is safe for concurrent use.
type Announcer struct {
	opts  Options
	link  *mrcppool.Link
	mixer *mixer
	wg    sync.WaitGroup

	mu      sync.Mutex
	entries []*entry // oldest first
	lastID  int
	working bool // a goroutine is on the queue
	closed  bool
	release func() // of the link, while there is sound
}

// New returns an announcer, which must be closed.
func New(opts Options) *Announcer {
	a := &Announcer{opts: opts}
	// With a session for each, no sound of a cancelled one can reach the next.
	a.link = mrcppool.New(mrcppool.Options{URL: opts.URL, Resource: mrcp.SpeechSynth, Sessions: 1, SingleUse: true, Logger: opts.Logger})
	a.mixer = newMixer(opts.Settings.Duck, opts.Cue, a.setOnAir)
	return a
}

// Mix returns the sink of 16-bit PCM that mixes the speech in. Call it once.
func (a *Announcer) Mix(next bridge.Sink) bridge.Sink {
	a.mixer.next = next
	return a.mixer
}

// Close fails what has not been said, and disconnects.
func (a *Announcer) Close() {
	a.mu.Lock()
	a.closed = true
	a.mu.Unlock()
	a.setOnAir(false)
	a.wg.Wait()
	a.link.Wait()
}

// Status describes the connection to the server.
func (a *Announcer) Status() mrcppool.Status { return a.link.Status() }

// Say queues text.
func (a *Announcer) Say(text Text) (Announcement, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	past := 0
	for _, e := range a.entries {
		if e.State.Over() {
			past++
		}
	}
	if a.closed {
		return Announcement{}, bridge.ErrOffAir
	} else if len(a.entries)-past >= maxQueued {
		return Announcement{}, ErrFull
	}
	a.entries = slices.DeleteFunc(a.entries, func(e *entry) bool {
		if !e.State.Over() || past < maxPast {
			return false
		}
		past--
		return true
	})
	a.lastID++
	e := &entry{Announcement: Announcement{ID: a.lastID, Text: text.words, State: Queued, At: time.Now()}, text: text}
	if a.entries = append(a.entries, e); !a.working {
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

// Cancel stops or withdraws an announcement, or all if id is zero. It returns those
// that were not over yet.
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

// finish gives e its final state, unless it has one.
func (e *entry) finish(state State, err error) bool {
	if e.State.Over() {
		return false
	}
	if e.State, e.Err = state, err; e.cancel != nil {
		e.cancel()
	}
	return true
}

func (a *Announcer) setOnAir(onAir bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if onAir {
		if a.release == nil && !a.closed {
			a.release = a.link.Hold()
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

// work speaks until the queue is empty.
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
