package plugins

import "github.com/tetratelabs/wazero/experimental"

// guestMemory is a guest's linear memory. Unlike the maximum that is compiled
// into a module, its limit can be raised once the size of the pictures is known.
type guestMemory struct {
	bytes []byte
	limit int
}

// Allocate implements experimental.MemoryAllocator. A guest has one memory.
func (m *guestMemory) Allocate(_, _ uint64) experimental.LinearMemory { return m }

// Reallocate implements experimental.LinearMemory. A memory never shrinks.
func (m *guestMemory) Reallocate(size uint64) []byte {
	if size > uint64(m.limit) {
		return nil
	}
	if m.bytes == nil {
		m.bytes = []byte{} // nil would mean failure, even for a size of zero
	}
	m.bytes = append(m.bytes, make([]byte, int(size)-len(m.bytes))...)
	return m.bytes
}

// Free implements experimental.LinearMemory.
func (m *guestMemory) Free() { m.bytes = nil }
