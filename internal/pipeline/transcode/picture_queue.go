package transcode

import (
	"context"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// A queue holds at most maxLag of pictures and maxQueuedPictureBytes, but always has room for
// minQueuedPictures. The queues of a point share their pictures.
const (
	maxQueuedPictureBytes = 64 << 20
	minQueuedPictures     = 4
)

// pictureQueue carries the shared pictures to one encoder. It outlasts that encoder's
// engines, so that none of them misses the start of a format.
type pictureQueue struct {
	// aligned means that the encoder must start at a picture where the others have a
	// keyframe.
	aligned bool

	// readable and writable each wake the one goroutine that may wait for them.
	readable, writable chan struct{}

	mu       sync.Mutex
	pictures []*picture
	bytes    int
	skipping bool      // pictures are dropped up to the next that starts a GOP
	taken    time.Time // when the encoder last took a picture
	count    int       // how many its engine has taken
	// depth is how much time the queue held when it last overflowed.
	depth time.Duration
	ended bool
}

func newPictureQueue(aligned bool) *pictureQueue {
	return &pictureQueue{aligned: aligned, readable: make(chan struct{}, 1), writable: make(chan struct{}, 1)}
}

func wake(waiter chan<- struct{}) {
	select {
	case waiter <- struct{}{}:
	default:
	}
}

// put adds a picture. If the queue is full, it drops all that it holds, and reports that.
func (q *pictureQueue) put(p *picture) (overflowed bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	overflowed = q.full(p)
	if overflowed {
		q.depth = min(p.arrived.Sub(q.pictures[0].arrived), maxLag)
		q.dropAll()
	}
	if q.skipping && !p.startsGOP {
		return overflowed
	}
	p.retain()
	q.skipping, q.pictures, q.bytes = false, append(q.pictures, p), q.bytes+len(p.Data)
	wake(q.readable)
	return overflowed
}

func (q *pictureQueue) full(next *picture) bool {
	return len(q.pictures) >= minQueuedPictures && (q.bytes+len(next.Data) > maxQueuedPictureBytes || next.arrived.Sub(q.pictures[0].arrived) > maxLag)
}

// dropAll empties the queue. The caller holds the mutex.
func (q *pictureQueue) dropAll() {
	for len(q.pictures) > 0 {
		q.removeFirst().release()
	}
	q.skipping = q.aligned
}

// restart drops what an encoder that has failed or stopped has left.
func (q *pictureQueue) restart() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.dropAll()
}

func (q *pictureQueue) removeFirst() *picture {
	p := q.pictures[0]
	q.pictures, q.bytes = slices.Delete(q.pictures, 0, 1), q.bytes-len(p.Data)
	wake(q.writable)
	return p
}

// isMoving reports whether an engine was at work when the queue overflowed. One that is
// starting, has hung or has failed takes no more than its pipe holds.
func (q *pictureQueue) isMoving() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.count > minQueuedPictures && time.Since(q.taken) < q.depth/2
}

// awaitRoom waits while the queue has minQueuedPictures. It gives up once the encoder has
// taken none for patience, unless that is zero.
func (q *pictureQueue) awaitRoom(ctx context.Context, patience time.Duration) {
	for ctx.Err() == nil {
		q.mu.Lock()
		hasRoom, left := len(q.pictures) < minQueuedPictures, patience-time.Since(q.taken)
		q.mu.Unlock()
		if hasRoom || patience > 0 && left <= 0 {
			return
		}
		var timeout <-chan time.Time
		if patience > 0 {
			timeout = time.After(left)
		}
		select {
		case <-q.writable:
		case <-timeout:
		case <-ctx.Done():
		}
	}
}

// end says that no more pictures come.
func (q *pictureQueue) end() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.ended = true
	wake(q.readable)
}

// nextFormat waits for a picture, and returns its format. It returns nil at the end.
func (q *pictureQueue) nextFormat(ctx context.Context) (format *bridge.Format) {
	for {
		q.mu.Lock()
		if len(q.pictures) > 0 {
			format = q.pictures[0].format.asFormat()
		}
		ended := q.ended
		q.mu.Unlock()
		if format != nil || ended {
			return format
		}
		select {
		case <-q.readable:
		case <-ctx.Done():
			return nil
		}
	}
}

// takeFirst waits for a picture with which an engine can start on a format.
func (q *pictureQueue) takeFirst(ctx context.Context, format *bridge.Format) (*picture, error) {
	for {
		p, err := q.take(ctx, format)
		if err != nil {
			return nil, err
		}
		q.expectEngine()
		if p.startsGOP || !q.aligned {
			return p, nil
		}
		p.release()
	}
}

// expectEngine notes that an engine is about to start.
func (q *pictureQueue) expectEngine() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.taken, q.count = time.Now(), 0
}

// take waits for the next picture of a format, which the caller releases. It drops the
// pictures of earlier formats, and returns io.EOF at one of a later format, or at the end.
func (q *pictureQueue) take(ctx context.Context, format *bridge.Format) (p *picture, err error) {
	for {
		q.mu.Lock()
		for len(q.pictures) > 0 && q.pictures[0].format.serial < serialOf(format) {
			q.removeFirst().release()
		}
		ready := len(q.pictures) > 0 && q.pictures[0].format.serial == serialOf(format)
		over := !ready && (q.ended || len(q.pictures) > 0)
		if ready {
			p, q.taken = q.removeFirst(), time.Now()
			q.count++
		}
		q.mu.Unlock()
		switch {
		case ready:
			return p, nil
		case over:
			return nil, io.EOF
		}
		select {
		case <-q.readable:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
