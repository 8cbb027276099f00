package wasipool

import (
	"math"

	"github.com/tetratelabs/wazero/experimental"
)

// allocator takes the linear memory of one instance straight from the operating system.
// Pages cost nothing until they are touched, growing copies nothing, and release returns
// them at once. On the Go heap none of that would hold.
type allocator struct{ memories []*linearMemory }

func (a *allocator) Allocate(_, limit uint64) experimental.LinearMemory {
	m := &linearMemory{}
	// Where addresses are limited, as by ulimit -v, the instance gets what there is.
	for size := int(min(limit, math.MaxInt)); m.reserved == nil && size > 0; size /= 2 {
		m.reserved = reserve(size)
	}
	a.memories = append(a.memories, m)
	return m
}

// release must be called only after the instance has ended.
func (a *allocator) release() {
	for _, m := range a.memories {
		if m.reserved != nil {
			unreserve(m.reserved)
		}
	}
}

// linearMemory is a range of addresses, of which the first bytes can be used.
type linearMemory struct {
	reserved  []byte
	committed uint64
}

// Reallocate returns nil if there is no memory to be had, and the instance's memory.grow
// then fails.
func (m *linearMemory) Reallocate(size uint64) []byte {
	if size > uint64(len(m.reserved)) {
		return nil
	}
	if size > m.committed {
		if commit(m.reserved[m.committed:size]) != nil {
			return nil
		}
		m.committed = size
	}
	return m.reserved[:size:size]
}

// Free leaves the work to release, since wazero does not call it if instantiating fails.
func (*linearMemory) Free() {}
