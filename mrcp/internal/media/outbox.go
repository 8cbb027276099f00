package media

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	maxQueued = time.Minute
	maxKeys   = 256
	// A partial frame waits this long for more samples, since servers cope badly
	// with short packets.
	remainderWait = 500 * time.Millisecond
	// MaxCatchUp is the longest scheduling delay that is made up for by a burst.
	MaxCatchUp = 200 * time.Millisecond
)

// outlet is the part of a Stream that an Outbox sends to.
type outlet interface {
	SendAudio(samples []int16)
	sendKey(key byte, frame int)
	sendBye()
}

// Outbox queues audio and DTMF keys, and sends them one frame at a time in real
// time.
type Outbox struct {
	out    outlet
	format Format
	wake   chan struct{}

	mu       sync.Mutex
	samples  []int16
	written  time.Time
	keys     string
	keyFrame int
	ending   bool
}

// NewOutbox returns an empty queue for a stream.
func NewOutbox(out outlet, format Format) *Outbox {
	return &Outbox{out: out, format: format, wake: make(chan struct{}, 1)}
}

// Write queues all of samples or none.
func (o *Outbox) Write(samples []int16) error {
	defer o.lock()()
	if len(o.samples)+len(samples) > pcm.Count(maxQueued, o.format.Audio.Rate) {
		return errors.New("the queue of sound is full: it holds 60 s")
	}
	o.samples, o.written, o.ending = append(o.samples, samples...), time.Now(), false
	return nil
}

// Press queues DTMF keys, which are sent before any queued audio.
func (o *Outbox) Press(keys string) error {
	defer o.lock()()
	switch {
	case o.format.Events.Name == "":
		return errors.New("the server did not accept telephone events")
	case strings.Trim(keys, Keys) != "":
		return fmt.Errorf("%.40q holds keys other than %s", keys, Keys)
	case len(o.keys)+len(keys) > maxKeys:
		return fmt.Errorf("the queue of keys is full: it holds %d", maxKeys)
	}
	o.keys += keys
	return nil
}

// End sends RTCP BYE once the queue is empty.
func (o *Outbox) End() {
	defer o.lock()()
	o.ending = true
}

// Clear discards the queued audio.
func (o *Outbox) Clear() {
	defer o.lock()()
	o.samples = nil
}

// Queued returns the duration of the queued audio.
func (o *Outbox) Queued() time.Duration {
	o.mu.Lock()
	defer o.mu.Unlock()
	return pcm.Duration(int64(len(o.samples)), o.format.Audio.Rate)
}

// lock locks o, and returns a function that unlocks it and wakes Run.
func (o *Outbox) lock() func() {
	o.mu.Lock()
	return func() {
		o.mu.Unlock()
		select {
		case o.wake <- struct{}{}:
		default:
		}
	}
}

// Run sends until ctx ends.
func (o *Outbox) Run(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	due := time.Now()
	for {
		var wake <-chan struct{}
		if o.step() {
			due = due.Add(pcm.Frame)
			if time.Since(due) > MaxCatchUp {
				due = time.Now()
			}
			timer.Reset(time.Until(due))
		} else {
			wake = o.wake
			timer.Reset(remainderWait)
		}
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		case <-wake:
		}
		if wake != nil {
			due = time.Now()
		}
	}
}

// step sends the next frame, and reports whether there was one.
func (o *Outbox) step() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	size := pcm.Count(pcm.Frame, o.format.Audio.Rate)
	switch n := min(len(o.samples), size); {
	case o.keys != "":
		o.out.sendKey(o.keys[0], o.keyFrame)
		o.keyFrame++
		if o.keyFrame == keyFrames {
			o.keys, o.keyFrame = o.keys[1:], 0
		}
		return true
	case n == size || (n > 0 && (o.ending || time.Since(o.written) >= remainderWait)):
		o.out.SendAudio(o.samples[:n])
		o.samples = o.samples[n:]
		return true
	case o.ending:
		o.ending = false
		o.out.sendBye()
	}
	return false
}
