package plugins

import (
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// pollPeriod is how often a chain checks for plugins to restart or replace.
	pollPeriod = 100 * time.Millisecond
	// A chain that is maxLag behind drops packets until it is within caughtUp.
	maxLag             = 2 * time.Second
	caughtUp           = 200 * time.Millisecond
	lagWarningInterval = 10 * time.Second // the least time between warnings about dropped packets
)

// chain runs the plugins of one stage of one point. Its goroutine feeds them from
// the queue, and restarts and replaces them.
type chain struct {
	set   *Set
	queue queue
	cues  cueInbox
	next  bridge.Sink
	done  chan struct{}

	// mu guards the rest, and the slots' state. Only the Picture stage contends for
	// it, since its pictures bypass the queue.
	mu    sync.Mutex
	slots []*slot
	scope scope
	// in is the input format, and out is the format last given to next.
	in, out *bridge.Format
	stale   bool // out must be recomputed

	one [1]*bridge.Packet // saves Publish an allocation

	lagging     bool
	lastWarning time.Time
}

func newChain(set *Set, stage Stage) *chain {
	c := &chain{set: set, next: discard{}, scope: scope{stage: stage}, done: make(chan struct{})}
	c.queue.init(set.offline)
	return c
}

func (c *chain) run() {
	defer close(c.done)
	// Process no packet until every plugin of every stage has been started once.
	for _, s := range c.slots {
		s.startFirst()
	}
	c.set.started.Done()
	c.set.started.Wait()

	ticker := time.NewTicker(pollPeriod)
	defer ticker.Stop()
	var items []item
	for closed := false; !closed; {
		var tick, overflow bool
		select {
		case <-c.queue.wake:
		case <-ticker.C:
			tick = true
		}
		c.mu.Lock()
		if tick {
			for _, s := range c.slots {
				s.poll()
			}
		}
		items, overflow, closed = c.queue.take(items)
		if overflow {
			c.noteLoss()
		}
		c.process(items)
		c.mu.Unlock()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.setFormat(nil)
	for _, s := range c.slots {
		s.close()
	}
}

func (c *chain) process(items []item) {
	c.publishFormat()
	for _, it := range items {
		if it.packet == nil {
			c.setFormat(it.format)
		} else if !c.late(it.at) {
			c.packet(it.packet)
		}
	}
}

// late reports whether a packet that was queued at the given time must be
// dropped.
func (c *chain) late(at time.Time) bool {
	if c.set.offline {
		return false
	}
	lag := time.Since(at)
	c.lagging = lag > maxLag || c.lagging && lag > caughtUp
	if c.lagging {
		c.noteLoss()
	}
	return c.lagging
}

func (c *chain) noteLoss() {
	c.breakTracks()
	if time.Since(c.lastWarning) > lagWarningInterval {
		c.lastWarning = time.Now()
		c.set.log.Warn("the plugins can't keep up, and packets are dropped up to a keyframe", "stage", c.scope.stage.String())
	}
}

func (c *chain) breakTracks() {
	for i := range c.scope.tracks {
		c.scope.tracks[i].broken = true
	}
}

// setFormat changes the input format. nil ends the stream.
func (c *chain) setFormat(f *bridge.Format) {
	if c.in != nil {
		for _, s := range c.slots {
			s.flush()
		}
	}
	c.in, c.stale = f, true
	c.scope.setFormat(f)
	c.publishFormat()
}

func (c *chain) halted() bool { return c.scope.stage == Source && c.set.halts.Load() > 0 }

// publishFormat passes the format through the plugins, and on to next if the
// result has changed.
func (c *chain) publishFormat() {
	if !c.stale && (c.out == nil) == (c.in == nil || c.halted()) {
		return
	}
	f := c.in
	for _, s := range c.slots {
		f = s.filterFormat(f)
	}
	c.stale = false
	if c.halted() {
		f = nil
	}
	switch f {
	case c.out:
	case nil:
		c.out = nil
		c.next.End()
	default:
		c.out = f
		c.next.SetFormat(f)
	}
}

func (c *chain) packet(p *bridge.Packet) {
	t := c.scope.track(p.Track)
	if t == nil {
		return
	}
	c.scope.latest, t.extensions, t.early = p.Time, p.Extensions, p.Early
	if c.scope.stage == PCM {
		c.showCues()
	}
	c.push(0, p)
}

// push passes p to the slot at index from, or to next if there is no such slot.
func (c *chain) push(from int, p *bridge.Packet) {
	t := c.scope.track(p.Track)
	switch {
	case t == nil:
		cueSink{c.set}.Publish(p) // a cue: scope.accept allows no other packet without a track
	case from < len(c.slots):
		c.slots[from].packet(p, t)
	default:
		c.publishFormat()
		if c.out != nil {
			t.finish(p)
			c.one[0] = p
			c.next.Publish(c.one[:]...)
		}
	}
}
