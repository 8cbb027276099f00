package plugins

import (
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	maxQueued      = 1 << 13
	maxQueuedBytes = 32 << 20
)

// item is a packet or a format. With neither, it marks the end of the stream.
type item struct {
	packet *bridge.Packet
	format *bridge.Format
	at     time.Time
}

// queue is the bridge.Sink in front of a chain.
type queue struct {
	waits bool // block when full, instead of dropping
	wake  chan struct{}

	mu       sync.Mutex
	room     sync.Cond
	items    []item
	bytes    int
	overflow bool // packets were dropped ahead of the items
	closed   bool
}

func (q *queue) init(waits bool) {
	q.waits, q.wake, q.room.L = waits, make(chan struct{}, 1), &q.mu
}

func (q *queue) SetFormat(f *bridge.Format) { q.add(item{format: f}) }
func (q *queue) End()                       { q.add(item{}) }

func (q *queue) Publish(packets ...*bridge.Packet) {
	now := time.Now()
	for _, p := range packets {
		q.add(item{packet: p, at: now})
	}
}

func (q *queue) add(it item) {
	size := 0
	if it.packet != nil {
		size = len(it.packet.Data)
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	for (len(q.items) >= maxQueued || q.bytes > 0 && q.bytes+size > maxQueuedBytes) && !q.closed {
		if q.waits {
			q.room.Wait()
		} else {
			q.shed()
		}
	}
	if q.closed {
		return
	}
	q.items, q.bytes = append(q.items, it), q.bytes+size
	q.signal()
}

// shed drops all queued packets, and keeps only the latest format or end of
// stream.
func (q *queue) shed() {
	var kept []item
	for _, it := range q.items {
		if it.packet == nil {
			kept = append(kept[:0], it)
		}
	}
	q.items, q.bytes, q.overflow = kept, 0, true
}

func (q *queue) len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.items)
}

func (q *queue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// take removes and returns all items. The queue reuses spare as its buffer.
func (q *queue) take(spare []item) (items []item, overflow, closed bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	clear(spare)
	items, overflow = q.items, q.overflow
	q.items, q.bytes, q.overflow = spare[:0], 0, false
	q.room.Broadcast()
	return items, overflow, q.closed
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.room.Broadcast()
	q.signal()
}
