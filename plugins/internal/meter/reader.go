package meter

import (
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf8"
)

var errTruncated = errors.New("it is malformed: the file, or a part of it, ends too soon")

// A reader decodes the values of the binary format. The first error is sticky:
// after it there are no more bytes, and every read returns zero.
type reader struct {
	data []byte // from the start of the module, so that pos is an offset that tools show
	pos  int
	err  error
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
	r.pos = len(r.data)
}

func (r *reader) malformed(why string) {
	if r.err == nil {
		r.fail(fmt.Errorf("it is malformed near byte %#x: %s", r.pos, why))
	}
}

func (r *reader) unsupported(feature string) {
	r.fail(fmt.Errorf("it uses %s, which are not supported", feature))
}

// atMost fails if there are more than limit of what.
func (r *reader) atMost(n, limit uint64, what string) {
	if n > limit {
		r.tooMany(n, limit, what)
	}
}

func (r *reader) tooMany(n, limit uint64, what string) {
	r.fail(fmt.Errorf("it has %d %s, and the limit is %d", n, what, limit))
}

func (r *reader) more() bool { return r.pos < len(r.data) }

// since returns what has been read from an offset on.
func (r *reader) since(start int) []byte { return r.data[start:r.pos] }

func (r *reader) byte() byte {
	if r.pos < len(r.data) {
		r.pos++
		return r.data[r.pos-1]
	}
	if r.err == nil { // set directly rather than by fail, so that byte is inlined
		r.err = errTruncated
	}
	return 0
}

func (r *reader) take(n uint32) []byte {
	if uint64(n) > uint64(len(r.data)-r.pos) {
		r.fail(errTruncated)
		return nil
	}
	r.pos += int(n)
	return r.since(r.pos - int(n))
}

// sized reads a size, and calls read, which must consume exactly that many
// bytes.
func (r *reader) sized(read func()) {
	size := len(r.take(r.u32()))
	if r.err != nil {
		return
	}
	whole := r.data
	r.data, r.pos = whole[:r.pos], r.pos-size
	read()
	if r.more() {
		r.malformed("there are bytes left over")
	}
	if r.err == nil {
		r.data = whole
	}
}

func (r *reader) u32() uint32 {
	var v uint32
	for shift := 0; ; shift += 7 {
		b := r.byte()
		if shift == 28 && b > 0x0f {
			r.malformed("a number is too large")
			return 0
		}
		v |= uint32(b&0x7f) << shift
		if b < 0x80 {
			return v
		}
	}
}

// signed reads a signed LEB128 number of the given width.
func (r *reader) signed(bits int) int64 {
	var v int64
	for shift := 0; ; shift += 7 {
		b := r.byte()
		if left := bits - shift; left <= 7 {
			// The bits beyond the width repeat the sign.
			if top := b >> (left - 1); top != 0 && top != 0x7f>>(left-1) {
				r.malformed("a number is too large")
				return 0
			}
		}
		if b < 0x80 {
			return v | int64(int8(b<<1)>>1)<<shift
		}
		v |= int64(b&0x7f) << shift
	}
}

// count reads the length of a vector, which is never more than the bytes that are left.
func (r *reader) count(limit uint64, what string) uint32 {
	n := r.u32()
	r.atMost(uint64(n), limit, what)
	if uint64(n) > uint64(len(r.data)-r.pos) {
		r.fail(errTruncated)
		return 0
	}
	return n
}

// index reads an index into a space of n things.
func (r *reader) index(n int, what string) uint32 {
	i := r.u32()
	if uint64(i) >= uint64(n) {
		r.malformed(fmt.Sprintf("there is no %s %d", what, i))
		return 0
	}
	return i
}

func (r *reader) name() []byte {
	name := r.take(r.u32())
	if !utf8.Valid(name) {
		r.malformed("a name is not UTF-8")
	}
	return name
}

func appendU32(out []byte, v uint32) []byte { return binary.AppendUvarint(out, uint64(v)) }

// appendSigned writes a number that is not negative in signed LEB128.
func appendSigned(out []byte, v uint32) []byte {
	for ; v >= 0x40; v >>= 7 {
		out = append(out, byte(v)|0x80)
	}
	return append(out, byte(v))
}

func appendSized(out, content []byte) []byte {
	return append(appendU32(out, uint32(len(content))), content...)
}
