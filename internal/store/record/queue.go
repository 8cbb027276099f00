package record

import (
	"sync/atomic"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	maxQueuedPackets = 1 << 12
	maxQueuedBytes   = 32 << 20
)

// item is a packet with its format. An empty item marks the end of a broadcast.
type item struct {
	format  *bridge.Format
	packet  *bridge.Packet
	skipped bool // packets were left out before this one
}

func (i item) size() int64 {
	if i.packet == nil {
		return 0
	}
	return int64(len(i.packet.Data) + len(i.packet.Extensions))
}

// queue buffers a stream while the disk is slow, between one goroutine and another. The
// receiver calls taken with each item.
type queue struct {
	items chan item
	bytes atomic.Int64
	room  chan struct{}
}

func newQueue() *queue {
	return &queue{items: make(chan item, maxQueuedPackets), room: make(chan struct{}, 1)}
}

// put waits for room. The stream continues meanwhile, so its reader may skip packets.
func (q *queue) put(i item) {
	for held := q.bytes.Load(); held > 0 && held+i.size() > maxQueuedBytes; held = q.bytes.Load() {
		<-q.room
	}
	q.bytes.Add(i.size())
	q.items <- i
}

func (q *queue) halfFull() bool {
	return len(q.items) > maxQueuedPackets/2 || q.bytes.Load() > maxQueuedBytes/2
}

func (q *queue) taken(i item) {
	q.bytes.Add(-i.size())
	signal(q.room)
}

func (q *queue) close() { close(q.items) }

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
