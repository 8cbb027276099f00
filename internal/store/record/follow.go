package record

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// maxLag is the longest that a stream keeps any packet.
	maxLag = 15 * time.Second
	// A follower is behind with more than maxUnread packets in the stream.
	maxUnread = 64
)

// follower copies a stream into a queue, one broadcast after another.
type follower struct {
	stream *bridge.Stream
	queue  *queue
	reader atomic.Pointer[bridge.Reader] // nil between broadcasts
}

// newFollower subscribes at once, so that nothing published from now on is missed.
func newFollower(stream *bridge.Stream, q *queue) *follower {
	f := &follower{stream: stream, queue: q}
	f.subscribe()
	return f
}

// subscribe reports whether the stream is on the air.
func (f *follower) subscribe() bool {
	reader, err := f.stream.Subscribe(bridge.ReaderOptions{Role: bridge.RoleInternal, Peer: bridge.Peer{Protocol: Protocol}, MaxLag: maxLag, Persistent: true})
	f.reader.Store(reader)
	return err == nil
}

// behind is also true at the start of a broadcast that the follower has not joined yet.
func (f *follower) behind() bool {
	if reader := f.reader.Load(); reader != nil {
		return reader.Unread() > maxUnread || f.queue.halfFull()
	}
	format, _ := f.stream.Format()
	return format != nil
}

// run follows the stream until ctx ends. Then it queues what has been published, and
// closes the queue.
func (f *follower) run(ctx context.Context) {
	defer f.queue.close()
	for f.reader.Load() != nil || f.await(ctx) {
		copyBroadcast(ctx, f.reader.Load(), f.queue)
		f.reader.Store(nil)
		if ctx.Err() != nil {
			return
		}
	}
}

// await subscribes once the stream is on the air. It reports false if ctx ends while
// it is not.
func (f *follower) await(ctx context.Context) bool {
	for {
		_, changed := f.stream.Format()
		if f.subscribe() {
			return true
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return f.subscribe()
		}
	}
}

func copyBroadcast(ctx context.Context, reader *bridge.Reader, q *queue) {
	defer q.put(item{})
	defer reader.Close()
	for {
		batch, err := reader.Read(ctx)
		if err != nil {
			break
		}
		queueBatch(batch, q)
	}
	stopped := time.Now()
	rest, cancel := context.WithCancel(context.Background())
	defer cancel()
	for {
		batch, err := reader.Read(nonBlockingContext{rest, cancel})
		if err != nil || batch.Packets[0].Arrived().After(stopped) {
			return
		}
		queueBatch(batch, q)
	}
}

func queueBatch(batch bridge.Batch, q *queue) {
	for i, p := range batch.Packets {
		q.put(item{format: batch.Format, packet: p, skipped: batch.Skipped && i == 0})
	}
}

// nonBlockingContext is cancelled as soon as anyone waits for it, so a Read returns the
// packets that are there and never blocks. A short deadline would not do, since it could
// pass before Read had looked.
type nonBlockingContext struct {
	context.Context
	cancel context.CancelFunc
}

func (c nonBlockingContext) Done() <-chan struct{} {
	c.cancel()
	return c.Context.Done()
}
