package msrp

import "math/bits"

// bitmap has one bit for each byte of a message or page.
type bitmap []uint64

// set sets the bits in [from, to), and returns how many were not set before.
func (m bitmap) set(from, to int) (added int) {
	for from < to {
		n := min(to-from, 64-from%64)
		mask := (uint64(1)<<n - 1) << (from % 64)
		added += bits.OnesCount64(mask &^ m[from/64])
		m[from/64] |= mask
		from += n
	}
	return added
}

// leading counts the set bits before the first gap.
func (m bitmap) leading() (n int) {
	for _, word := range m {
		n += bits.TrailingZeros64(^word)
		if ^word != 0 {
			break
		}
	}
	return n
}

const pageSize = 1 << 10

type page struct {
	data [pageSize]byte
	have [pageSize / 64]uint64
}

// sparse is the virtual buffer of RFC 4975 7.3.1. It allocates pages only for
// bytes that have arrived, so a large declared size or offset costs no memory
// (section 14.5).
type sparse struct {
	pages map[int]*page
	whole int // the bytes before the first gap
}

// size returns the bytes that are allocated.
func (s *sparse) size() int { return len(s.pages) * pageSize }

// growth returns what a write would add to size.
func (s *sparse) growth(offset, length int) (n int) {
	for i := offset / pageSize; length > 0 && i*pageSize < offset+length; i++ {
		if s.pages[i] == nil {
			n += pageSize
		}
	}
	return n
}

// write stores b at offset, overwriting any earlier bytes.
func (s *sparse) write(offset int, b []byte) {
	if s.pages == nil {
		s.pages = make(map[int]*page)
	}
	for len(b) > 0 {
		p, at := s.pages[offset/pageSize], offset%pageSize
		if p == nil {
			p = new(page)
			s.pages[offset/pageSize] = p
		}
		n := copy(p.data[at:], b)
		bitmap(p.have[:]).set(at, at+n)
		offset, b = offset+n, b[n:]
	}
	for i := s.whole / pageSize; s.whole >= i*pageSize && s.pages[i] != nil; i++ {
		s.whole = i*pageSize + bitmap(s.pages[i].have[:]).leading()
	}
}

// bytes returns the first n bytes. n must be at most s.whole.
func (s *sparse) bytes(n int) []byte {
	b := make([]byte, n)
	for at := 0; at < n; at += pageSize {
		copy(b[at:], s.pages[at/pageSize].data[:])
	}
	return b
}
