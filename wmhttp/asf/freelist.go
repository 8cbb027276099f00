package asf

const maxFreeBuffers, maxFreeBufferSize = 8, 1 << 20

// freeList holds the buffers of recycled frames.
type freeList [][]byte

func (s *freeList) put(b []byte) {
	if len(*s) < maxFreeBuffers && cap(b) <= maxFreeBufferSize {
		*s = append(*s, b[:0])
	}
}

// get returns an empty slice with room for size bytes. It discards a free buffer
// that is too small, so that the list converges on buffers that fit any frame.
func (s *freeList) get(size int) []byte {
	if n := len(*s) - 1; n >= 0 {
		b := (*s)[n]
		(*s)[n], *s = nil, (*s)[:n]
		if cap(b) >= size {
			return b
		}
	}
	return make([]byte, 0, size)
}
