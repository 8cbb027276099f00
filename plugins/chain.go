package plugins

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// tendPeriod is how often a chain looks for restarts and replacements.
	tendPeriod = 100 * time.Millisecond
	// A chain that is maxLag behind drops packets until it is within caughtUp.
	maxLag   = 2 * time.Second
	caughtUp = 200 * time.Millisecond
	lagQuiet = 10 * time.Second // between complaints about that
)

// chain is the plugins of one stage of one point. Its goroutine owns them, and all
// but the queue.
type chain struct {
	set   *Set
	slots []*slot
	queue queue
	next  bridge.Sink
	done  chan struct{}

	scope scope
	// in is the format that came in, and out the one that next was given.
	in, out *bridge.Format
	stale   bool // out is to be worked out again

	one [1]*bridge.Packet // saves Publish an allocation

	lagging    bool
	complained time.Time
}

func newChain(set *Set, stage Stage) *chain {
	c := &chain{set: set, scope: scope{stage: stage}, done: make(chan struct{})}
	c.queue.init(set.offline)
	return c
}

func (c *chain) run() {
	defer close(c.done)
	// No packet moves until every plugin has had its chance to see it.
	for _, s := range c.slots {
		s.startFirst()
	}
	c.set.started.Done()
	c.set.started.Wait()

	ticker := time.NewTicker(tendPeriod)
	defer ticker.Stop()
	var items []item
	for closed := false; !closed; {
		select {
		case <-c.queue.wake:
		case <-ticker.C:
			for _, s := range c.slots {
				s.tend()
			}
		}
		var overflow bool
		if items, overflow, closed = c.queue.take(items); overflow {
			c.lose()
		}
		c.describe()
		for _, it := range items {
			if it.packet == nil {
				c.setFormat(it.format)
			} else if !c.late(it.at) {
				c.packet(it.packet)
			}
		}
	}
	c.setFormat(nil)
	for _, s := range c.slots {
		s.close()
	}
}

// late reports whether a packet that was queued at some time is to be dropped.
func (c *chain) late(at time.Time) bool {
	if c.set.offline {
		return false
	}
	lag := time.Since(at)
	if c.lagging = lag > maxLag || c.lagging && lag > caughtUp; c.lagging {
		c.lose()
	}
	return c.lagging
}

func (c *chain) lose() {
	c.breakTracks()
	if time.Since(c.complained) > lagQuiet {
		c.complained = time.Now()
		c.set.log.Warn("the plugins can't keep up, and packets are dropped up to a keyframe", "stage", c.scope.stage.String())
	}
}

func (c *chain) breakTracks() {
	for i := range c.scope.tracks {
		c.scope.tracks[i].broken = true
	}
}

// setFormat changes the input's format, or with nil ends the stream.
func (c *chain) setFormat(f *bridge.Format) {
	if c.in != nil {
		for _, s := range c.slots {
			s.flush()
		}
	}
	c.in, c.stale = f, true
	c.scope.setFormat(f)
	c.describe()
}

func (c *chain) halted() bool { return c.scope.stage == Source && c.set.halts.Load() > 0 }

// describe tells next of the format as the plugins leave it, if that has changed.
func (c *chain) describe() {
	if !c.stale && (c.out == nil) == (c.in == nil || c.halted()) {
		return
	}
	f := c.in
	for _, s := range c.slots {
		f = s.describe(f)
	}
	if c.stale = false; c.halted() {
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
	c.push(0, p)
}

// push gives p to the slot at index from, or past the last to next.
func (c *chain) push(from int, p *bridge.Packet) {
	t := c.scope.track(p.Track)
	switch {
	case t == nil:
		cueSink{c.set}.Publish(p) // nothing else gets past a scope
	case from < len(c.slots):
		c.slots[from].packet(p, t)
	default:
		if c.describe(); c.out != nil {
			t.finish(p)
			c.one[0] = p
			c.next.Publish(c.one[:]...)
		}
	}
}
