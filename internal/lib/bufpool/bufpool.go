// Package bufpool pools the buffers that are needed for only one write, so that a waiting
// player holds none.
package bufpool

import "sync"

const maxKept = 1 << 20

// Buffer holds bytes to append to.
type Buffer struct{ B []byte }

var pool sync.Pool

// Get returns an empty buffer.
func Get() *Buffer {
	if b, ok := pool.Get().(*Buffer); ok {
		return b
	}
	return &Buffer{}
}

// Put gives the buffer back.
func (b *Buffer) Put() {
	if cap(b.B) <= maxKept {
		b.B = b.B[:0]
		pool.Put(b)
	}
}
