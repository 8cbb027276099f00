package transcode

import (
	"context"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// A tape holds this much that is unread, and as much again that has been read.
const (
	maxTapePackets = 1 << 12
	maxTapeBytes   = 32 << 20
)

// tape carries one track of a file to its stage. Unlike a stream it loses nothing:
// its writer waits for its reader.
type tape struct {
	format *bridge.Format
	// done, if not nil, gives the time up to which the stage has put out its track.
	// The tape then keeps what it would take to start again from there.
	done func() time.Duration

	mu                    sync.Mutex
	changed               chan struct{}
	read, unread          []*bridge.Packet
	readSize, unreadSize  int
	ended, readerHasEnded bool
}

func newTape(format *bridge.Format) *tape { return &tape{format: format, changed: make(chan struct{})} }

// when runs change under the mutex once ready is true, and wakes those who wait.
func (t *tape) when(ctx context.Context, ready func() bool, change func()) error {
	for {
		t.mu.Lock()
		changed := t.changed
		if ready() {
			change()
			t.changed = make(chan struct{})
			t.mu.Unlock()
			close(changed)
			return nil
		}
		t.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (t *tape) update(change func()) {
	_ = t.when(context.Background(), func() bool { return true }, change) // it does not wait
}

func (t *tape) write(ctx context.Context, p *bridge.Packet) error {
	return t.when(ctx, func() bool { return len(t.unread) < maxTapePackets && t.unreadSize < maxTapeBytes }, func() {
		if !t.readerHasEnded {
			t.unread, t.unreadSize = append(t.unread, p), t.unreadSize+len(p.Data)
		}
	})
}

// end says that nothing more is written.
func (t *tape) end() { t.update(func() { t.ended = true }) }

// abandon says that nothing more is read.
func (t *tape) abandon() {
	t.update(func() { t.read, t.unread, t.unreadSize, t.readerHasEnded = nil, nil, 0, true })
}

func (t *tape) backlogged() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.unread) > 0
}

// Read returns the next packet, or io.EOF.
func (t *tape) Read(ctx context.Context) (bridge.Batch, error) {
	var done time.Duration
	if t.done != nil {
		done = t.done()
	}
	batch := bridge.Batch{Format: t.format}
	err := t.when(ctx, func() bool { return len(t.unread) > 0 || t.ended }, func() {
		if len(t.unread) == 0 {
			return
		}
		p := t.unread[0]
		t.unread[0] = nil
		t.unread, t.unreadSize, batch.Packets = t.unread[1:], t.unreadSize-len(p.Data), []*bridge.Packet{p}
		if t.done != nil {
			t.keep(p, done)
		}
	})
	if err == nil && batch.Packets == nil {
		err = io.EOF
	}
	return batch, err
}

// keep adds p to what has been read, and forgets all before the last keyframe that is done.
func (t *tape) keep(p *bridge.Packet, done time.Duration) {
	t.read, t.readSize = append(t.read, p), t.readSize+len(p.Data)
	first, full := 0, len(t.read) > maxTapePackets || t.readSize > maxTapeBytes
	if full {
		first = len(t.read)
	}
	for i, old := range t.read {
		if old.Key && i > 0 && (old.Time < done || full) {
			first = i
		}
	}
	for _, old := range t.read[:first] {
		t.readSize -= len(old.Data)
	}
	t.read = slices.Delete(t.read, 0, first)
}

// Close ends one attempt's reading. The next starts with what was kept.
func (t *tape) Close() {
	t.update(func() {
		t.unread, t.unreadSize = slices.Concat(t.read, t.unread), t.unreadSize+t.readSize
		t.read, t.readSize = nil, 0
	})
}
