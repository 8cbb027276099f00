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
	// A clip that is not played within unclaimedAfter gives up its engines and its
	// place. It can still be played, if there is room then.
	unclaimedAfter = 5 * time.Second
	// Once one track has begun, the other is waited for this long: to describe it, and
	// after a seek, where it may have ended or have a hole.
	describeTimeout = 20 * time.Second
	seekTimeout     = 2 * time.Second
	// tick is how often a reader with nothing due moves the clock on for the feeder.
	tick = 100 * time.Millisecond
)

// Clip is a file that is being transcoded. It is an rtsp.Clip.
type Clip struct {
	stored         bridge.File
	file           *asf.File
	source, format *bridge.Format
	limit          *Limit
	opts           transcode.Options

	// mu keeps Play and Close apart from the end of unclaimed.
	mu        sync.Mutex
	unclaimed *time.Timer // nil once it has been played
	placed    bool        // it has a slot of limit
	run       *run        // nil unless it has

	position time.Duration // of the latest packet that was read
	fresh    bool          // none has been, of this run
	over     bool          // all have been
	zero     time.Time     // when the file's start was due
}

// Format describes what comes out.
func (c *Clip) Format() *bridge.Format { return c.format }

// Duration is the file's length.
func (c *Clip) Duration() time.Duration { return c.file.Duration() }

// Play starts the clock at from, or if that is negative at the next packet.
func (c *Clip) Play(ctx context.Context, from time.Duration) (time.Duration, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.claim()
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

// begin replaces the run by one from a time on, and waits for its first packets.
func (c *Clip) begin(ctx context.Context, from, patience time.Duration) (err error) {
	if c.run != nil {
		c.run.stop()
		c.run = nil
	}
	if !c.placed {
		if err := c.limit.acquire(ctx); err != nil {
			return err
		}
		c.placed = true
	}
	if c.run, err = startRun(c.file, c.source, c.opts, from); err == nil {
		c.position, c.fresh, c.over = c.run.start, true, false
		err = c.run.prime(ctx, patience)
	}
	if err != nil {
		c.rest()
	}
	return err
}

// Read waits until the next packet before until is due, and else returns io.EOF.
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
			c.rest()
			if err != nil {
				return nil, err
			}
			return nil, io.EOF
		case next == nil && r.busy():
		case next == nil:
			r.out.reach(now) // the file has a hole here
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
	c.claim()
	c.rest()
	c.stored.Close()
}

func (c *Clip) claim() {
	if c.unclaimed != nil {
		c.unclaimed.Stop()
		c.unclaimed = nil
	}
}

func (c *Clip) expire() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.unclaimed != nil {
		c.rest()
	}
}

// rest gives up the engines and the slot.
func (c *Clip) rest() {
	if c.run != nil {
		c.run.stop()
		c.run = nil
	}
	if c.placed {
		c.limit.release()
		c.placed = false
	}
}
