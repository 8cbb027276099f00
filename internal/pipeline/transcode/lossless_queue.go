package transcode

import (
	"context"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// A queue holds this much that is unread, and as much again that has been read.
const (
	maxQueuedPackets = 1 << 12
	maxQueuedBytes   = 32 << 20
)

// losslessQueue carries one track of a file to its stage. Unlike a bridge.Stream it drops
// nothing, because its writer waits for its reader.
type losslessQueue struct {
	format *bridge.Format
	// done, if not nil, returns the time up to which the stage has published its track. The
	// queue then keeps the packets that a restart from that time would need.
	done func() time.Duration

	mu                    sync.Mutex
	changed               chan struct{}
	read, unread          []*bridge.Packet
	readSize, unreadSize  int
	ended, readerHasEnded bool
}

func newLosslessQueue(format *bridge.Format) *losslessQueue {
	return &losslessQueue{format: format, changed: make(chan struct{})}
}

// when waits until ready returns true, runs change under the mutex, and wakes all waiters.
func (q *losslessQueue) when(ctx context.Context, ready func() bool, change func()) error {
	for {
		q.mu.Lock()
		changed := q.changed
		if ready() {
			change()
			q.changed = make(chan struct{})
			q.mu.Unlock()
			close(changed)
			return nil
		}
		q.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (q *losslessQueue) update(change func()) {
	_ = q.when(context.Background(), func() bool { return true }, change) // it does not wait
}

func (q *losslessQueue) write(ctx context.Context, p *bridge.Packet) error {
	return q.when(ctx, func() bool { return len(q.unread) < maxQueuedPackets && q.unreadSize < maxQueuedBytes }, func() {
		if !q.readerHasEnded {
			q.unread, q.unreadSize = append(q.unread, p), q.unreadSize+len(p.Data)
		}
	})
}

// end says that nothing more is written.
func (q *losslessQueue) end() { q.update(func() { q.ended = true }) }

// abandon says that nothing more is read.
func (q *losslessQueue) abandon() {
	q.update(func() { q.read, q.unread, q.unreadSize, q.readerHasEnded = nil, nil, 0, true })
}

func (q *losslessQueue) backlogged() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.unread) > 0
}

// Read returns the next packet, or io.EOF.
func (q *losslessQueue) Read(ctx context.Context) (bridge.Batch, error) {
	var done time.Duration
	if q.done != nil {
		done = q.done()
	}
	batch := bridge.Batch{Format: q.format}
	err := q.when(ctx, func() bool { return len(q.unread) > 0 || q.ended }, func() {
		if len(q.unread) == 0 {
			return
		}
		p := q.unread[0]
		q.unread[0] = nil
		q.unread, q.unreadSize, batch.Packets = q.unread[1:], q.unreadSize-len(p.Data), []*bridge.Packet{p}
		if q.done != nil {
			q.keep(p, done)
		}
	})
	if err == nil && batch.Packets == nil {
		err = io.EOF
	}
	return batch, err
}

// keep adds p to the packets that have been read, and drops those before the last keyframe
// that the stage has finished with.
func (q *losslessQueue) keep(p *bridge.Packet, done time.Duration) {
	q.read, q.readSize = append(q.read, p), q.readSize+len(p.Data)
	first, full := 0, len(q.read) > maxQueuedPackets || q.readSize > maxQueuedBytes
	if full {
		first = len(q.read)
	}
	for i, old := range q.read {
		if old.Key && i > 0 && (old.Time < done || full) {
			first = i
		}
	}
	for _, old := range q.read[:first] {
		q.readSize -= len(old.Data)
	}
	q.read = slices.Delete(q.read, 0, first)
}

// Close ends one attempt's reading. The next attempt starts with the packets that were kept.
func (q *losslessQueue) Close() {
	q.update(func() {
		q.unread, q.unreadSize = slices.Concat(q.read, q.unread), q.unreadSize+q.readSize
		q.read, q.readSize = nil, 0
	})
}
