package transcode

import "github.com/bluenviron/mediacommon/v2/pkg/bits"

// lastOneBit returns the position of the bit that ends the payload of a NAL unit.
func lastOneBit(data []byte) int {
	pos := 8*len(data) - 1
	for pos > 0 && data[pos/8]&(0x80>>(pos%8)) == 0 {
		pos--
	}
	return pos
}

// appendEscaped appends payload with emulation prevention bytes (H.264 7.4.1).
func appendEscaped(unit, payload []byte) []byte {
	zeros := 0
	for _, b := range payload {
		if zeros == 2 && b <= 3 {
			unit, zeros = append(unit, 3), 0
		}
		unit = append(unit, b)
		zeros++
		if b != 0 {
			zeros = 0
		}
	}
	return unit
}

// bitReader reads the fields of H.264's headers, and remembers whether any was cut off.
type bitReader struct {
	data   []byte
	pos    int
	failed bool
}

func (r *bitReader) check(err error) { r.failed = r.failed || err != nil }

func (r *bitReader) read(n int) int {
	v, err := bits.ReadBits(r.data, &r.pos, n)
	r.check(err)
	return int(v)
}

func (r *bitReader) flag() bool { return r.read(1) == 1 }

func (r *bitReader) signedGolomb() int32 {
	v, err := bits.ReadGolombSigned(r.data, &r.pos)
	r.check(err)
	return v
}

// skipGolomb skips n Exp-Golomb codes, whether signed or not.
func (r *bitReader) skipGolomb(n int) {
	for range n {
		r.signedGolomb()
	}
}

// bitWriter appends bits, the most significant first.
type bitWriter struct {
	data []byte
	pos  int
}

func (w *bitWriter) write(v uint64, n int) {
	for i := n - 1; i >= 0; i-- {
		if w.pos%8 == 0 {
			w.data = append(w.data, 0)
		}
		w.data[w.pos/8] |= byte(v>>i&1) << (7 - w.pos%8)
		w.pos++
	}
}

// copy appends the bits of data from one position up to another.
func (w *bitWriter) copy(data []byte, from, to int) {
	for from < to {
		w.write(bits.ReadBitsUnsafe(data, &from, 1), 1)
	}
}
