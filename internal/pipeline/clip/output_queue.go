package clip

import (
	"context"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// The feeder stops while this much waits to be read.
const (
	maxWaitingPackets = 1 << 12
	maxWaitingBytes   = 32 << 20
)

// outputQueue is the bridge.Sink of a run. It holds packets until they are due, and tells
// the feeder how far the player has come.
type outputQueue struct {
	mu      sync.Mutex
	changed chan struct{} // nil once it has ended
	format  *bridge.Format
	queues  map[int][]*bridge.Packet // by track
	latest  map[int]time.Duration
	start   time.Duration

	packets, bytes int
	reached        time.Duration
	room           chan struct{} // wakes the feeder
}

func newOutputQueue() *outputQueue {
	return &outputQueue{
		changed: make(chan struct{}), room: make(chan struct{}, 1),
		queues: make(map[int][]*bridge.Packet), latest: make(map[int]time.Duration),
	}
}

func (o *outputQueue) begin(start time.Duration) { o.start, o.reached = start, start }

func (o *outputQueue) SetFormat(f *bridge.Format) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.format = f
	close(o.changed)
	o.changed = make(chan struct{})
}

func (o *outputQueue) Publish(packets ...*bridge.Packet) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, p := range packets {
		o.latest[p.Track] = max(o.latest[p.Track], p.Time)
		// Audio comes in blocks, and the first may begin before start.
		if track, _ := o.format.Track(p.Track); track.Kind == bridge.Video || p.Time >= o.start {
			o.queues[p.Track] = append(o.queues[p.Track], p)
			o.packets, o.bytes = o.packets+1, o.bytes+len(p.Data)
		}
	}
	close(o.changed)
	o.changed = make(chan struct{})
}

func (o *outputQueue) End() {
	o.mu.Lock()
	defer o.mu.Unlock()
	close(o.changed)
	o.changed = nil
}

func (o *outputQueue) currentFormat() *bridge.Format {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.format
}

func (o *outputQueue) latestOf(track int) time.Duration {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.latest[track]
}

// peek returns the packet that is due first, or nil. It also returns a channel that is
// closed at the next change, which is nil once the queue has ended.
func (o *outputQueue) peek() (next *bridge.Packet, changed <-chan struct{}) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, queue := range o.queues {
		if len(queue) > 0 && (next == nil || queue[0].Time < next.Time) {
			next = queue[0]
		}
	}
	return next, o.changed
}

// take removes the packet that peek gave.
func (o *outputQueue) take(p *bridge.Packet) {
	o.mu.Lock()
	o.queues[p.Track][0] = nil
	o.queues[p.Track] = o.queues[p.Track][1:]
	o.packets, o.bytes = o.packets-1, o.bytes-len(p.Data)
	o.mu.Unlock()
	o.reach(p.Time)
}

// reach records that the player's clock is at t.
func (o *outputQueue) reach(t time.Duration) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.reached = max(o.reached, t)
	select {
	case o.room <- struct{}{}:
	default:
	}
}

// awaitRoom waits until the player's clock is at t, and there is room for more.
func (o *outputQueue) awaitRoom(ctx context.Context, t time.Duration) error {
	for ctx.Err() == nil {
		o.mu.Lock()
		ready := o.reached >= t && o.packets < maxWaitingPackets && o.bytes < maxWaitingBytes
		o.mu.Unlock()
		if ready {
			break
		}
		select {
		case <-o.room:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
