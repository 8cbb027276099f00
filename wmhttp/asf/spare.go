package asf

const maxSpare, maxSpareSize = 8, 1 << 20

// spare holds the memory of recycled frames.
type spare [][]byte

func (s *spare) put(b []byte) {
	if len(*s) < maxSpare && cap(b) <= maxSpareSize {
		*s = append(*s, b[:0])
	}
}

// get returns an empty slice with room for size bytes. It drops a spare one that is
// too small, so that those which stay come to fit any frame.
func (s *spare) get(size int) []byte {
	if n := len(*s) - 1; n >= 0 {
		b := (*s)[n]
		if (*s)[n], *s = nil, (*s)[:n]; cap(b) >= size {
			return b
		}
	}
	return make([]byte, 0, size)
}
