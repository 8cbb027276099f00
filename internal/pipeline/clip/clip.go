package clip

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// A clip that is not played within unplayedTimeout releases its engines and its slot. It
	// can still be played later, if a slot is free then.
	unplayedTimeout = 5 * time.Second
	// Once one track has begun, the other is waited for this long: describeTimeout when the
	// clip is opened, and seekTimeout after a seek, where that track may have ended or have a
	// gap.
	describeTimeout = 20 * time.Second
	seekTimeout     = 2 * time.Second
	// tick is how often a reader with no packet due advances the clock that the feeder
	// follows.
	tick = 100 * time.Millisecond
)

// Clip is a file that is being transcoded. It is an rtsp.Clip.
type Clip struct {
	stored         bridge.File
	file           *asf.File
	source, format *bridge.Format
	limit          *Limit
	opts           transcode.Options

	// mu keeps Play and Close from running at the same time as expire.
	mu            sync.Mutex
	unplayedTimer *time.Timer // nil once it has been played
	hasSlot       bool        // it holds a slot of limit
	run           *run        // nil unless it holds a slot

	position time.Duration // of the latest packet that was read
	fresh    bool          // no packet of this run has been read
	over     bool          // every packet has been read
	zero     time.Time     // when the file's start was due
}

// Format describes the transcoded tracks.
func (c *Clip) Format() *bridge.Format { return c.format }

// Duration is the file's length.
func (c *Clip) Duration() time.Duration { return c.file.Duration() }

// Play starts playback at from or, if that is negative, at the next packet. It returns the
// time at which playback starts.
func (c *Clip) Play(ctx context.Context, from time.Duration) (time.Duration, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stopUnplayedTimer()
	switch {
	case from < 0 && c.over:
		return c.Duration(), nil
	case c.run == nil || from >= 0 && (!c.fresh || from != c.position):
		if from < 0 {
			from = c.position
		}
		if err := c.begin(ctx, from, seekTimeout); err != nil {
			return 0, err
		}
	case !c.fresh:
		if next, _ := c.run.out.peek(); next != nil {
			c.position = max(c.position, min(next.Time, c.position+tick))
		}
	}
	c.zero = time.Now().Add(-c.position)
	return c.position, nil
}

// begin replaces the current run with one that starts at from, and waits for its first
// packets.
func (c *Clip) begin(ctx context.Context, from, timeout time.Duration) (err error) {
	if c.run != nil {
		c.run.stop()
		c.run = nil
	}
	if !c.hasSlot {
		if err := c.limit.acquire(ctx); err != nil {
			return err
		}
		c.hasSlot = true
	}
	if c.run, err = startRun(c.file, c.source, c.opts, from); err == nil {
		c.position, c.fresh, c.over = c.run.start, true, false
		err = c.run.prime(ctx, timeout)
	}
	if err != nil {
		c.release()
	}
	return err
}

// Read waits until the next packet is due, and returns it. It returns io.EOF at the end of
// the file, or once the time until is reached.
func (c *Clip) Read(ctx context.Context, until time.Duration) (*bridge.Packet, error) {
	for ctx.Err() == nil {
		r := c.run
		if r == nil {
			return nil, io.EOF
		}
		next, changed := r.out.peek()
		now, wait := time.Since(c.zero), tick
		switch {
		case next == nil && changed == nil:
			err := r.err
			c.over = err == nil
			c.release()
			if err != nil {
				return nil, err
			}
			return nil, io.EOF
		case next == nil && r.busy():
		case next == nil:
			r.out.reach(now) // the file has a gap here
		case r.behind(next):
		case next.Time >= until && now >= until:
			return nil, io.EOF
		case next.Time <= now:
			r.out.take(next)
			c.position, c.fresh = max(c.position, next.Time), false
			return next, nil
		default:
			r.out.reach(now)
			wait = min(next.Time-now, tick)
		}
		await(ctx, changed, wait)
	}
	return nil, ctx.Err()
}

// await waits for a change, but no longer than d.
func await(ctx context.Context, changed <-chan struct{}, d time.Duration) {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-changed:
	case <-timer.C:
	case <-ctx.Done():
	}
}

// Close stops the engines, waits for them, and closes the file.
func (c *Clip) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stopUnplayedTimer()
	c.release()
	c.stored.Close()
}

func (c *Clip) stopUnplayedTimer() {
	if c.unplayedTimer != nil {
		c.unplayedTimer.Stop()
		c.unplayedTimer = nil
	}
}

func (c *Clip) expire() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.unplayedTimer != nil {
		c.release()
	}
}

// release stops the engines, and frees the slot.
func (c *Clip) release() {
	if c.run != nil {
		c.run.stop()
		c.run = nil
	}
	if c.hasSlot {
		c.limit.release()
		c.hasSlot = false
	}
}
