package record

import (
	"context"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// maxLag is as long as a stream keeps any packet.
const maxLag = 15 * time.Second

// subscribe returns nil if the stream is off the air.
func subscribe(stream *bridge.Stream) *bridge.Reader {
	reader, _ := stream.Subscribe(bridge.ReaderOptions{Peer: bridge.Peer{Protocol: Protocol}, MaxLag: maxLag, Persistent: true})
	return reader
}

// follow queues one broadcast after another, starting with that of reader if it
// is not nil. Once ctx ends it queues what has been published, and returns.
func follow(ctx context.Context, stream *bridge.Stream, reader *bridge.Reader, q *queue) {
	for {
		if reader == nil {
			if reader = await(ctx, stream); reader == nil {
				return
			}
		}
		copyBroadcast(ctx, reader, q)
		if reader = nil; ctx.Err() != nil {
			return
		}
	}
}

// await returns a reader once the stream is on the air, or nil if ctx ends while
// it is not.
func await(ctx context.Context, stream *bridge.Stream) *bridge.Reader {
	for {
		_, changed := stream.Format()
		if reader := subscribe(stream); reader != nil {
			return reader
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return subscribe(stream)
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
		batch, err := reader.Read(impatient{rest, cancel})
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

// impatient is a context that ends when someone begins to wait for it, so a Read
// returns what there is and never blocks. A deadline could pass before the Read
// had looked.
type impatient struct {
	context.Context
	cancel context.CancelFunc
}

func (c impatient) Done() <-chan struct{} {
	c.cancel()
	return c.Context.Done()
}
