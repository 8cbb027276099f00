package asf

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"
	"unicode/utf16"
)

var le = binary.LittleEndian

// tick is the unit of most durations in a header.
const tick = 100 * time.Nanosecond

// decoder reads little-endian fields. Once it runs out of bytes it returns zeros
// and sets short, so a caller checks short once after a series of reads.
type decoder struct {
	b     []byte
	short bool
}

// bytes returns the next n bytes without copying them, and nil for none.
func (d *decoder) bytes(n int) []byte {
	if n < 0 || n > len(d.b) {
		d.b, d.short = nil, true
		return nil
	}
	if n == 0 {
		return nil
	}
	b := d.b[:n:n]
	d.b = d.b[n:]
	return b
}

func (d *decoder) u8() uint8 {
	if b := d.bytes(1); b != nil {
		return b[0]
	}
	return 0
}

func (d *decoder) u16() uint16 {
	if b := d.bytes(2); b != nil {
		return le.Uint16(b)
	}
	return 0
}

func (d *decoder) u32() uint32 {
	if b := d.bytes(4); b != nil {
		return le.Uint32(b)
	}
	return 0
}

func (d *decoder) u64() uint64 {
	if b := d.bytes(8); b != nil {
		return le.Uint64(b)
	}
	return 0
}

func (d *decoder) guid() (g GUID) {
	copy(g[:], d.bytes(len(g)))
	return g
}

// duration reads a 64-bit count of units. A count too great for a Duration is
// what encoders write for "unknown", and reads as zero.
func (d *decoder) duration(unit time.Duration) time.Duration {
	if n := d.u64(); n <= uint64(math.MaxInt64/unit) {
		return time.Duration(n) * unit
	}
	return 0
}

func (d *decoder) text(size int) string { return decodeText(d.bytes(size)) }

// decodeText reads UTF-16 up to its terminator, which may be missing.
func decodeText(b []byte) string {
	units := make([]uint16, 0, len(b)/2)
	for ; len(b) >= 2 && le.Uint16(b) != 0; b = b[2:] {
		units = append(units, le.Uint16(b))
	}
	return string(utf16.Decode(units))
}

// encodeText returns s as terminated UTF-16.
func encodeText(s string) []byte {
	var b []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		b = le.AppendUint16(b, unit)
	}
	return append(b, 0, 0)
}

// encoder appends little-endian fields, and keeps the first error.
type encoder struct {
	b   []byte
	err error
}

func (e *encoder) bytes(b []byte) { e.b = append(e.b, b...) }
func (e *encoder) guid(g GUID)    { e.b = append(e.b, g[:]...) }
func (e *encoder) u8(v uint8)     { e.b = append(e.b, v) }
func (e *encoder) u16(v uint16)   { e.b = le.AppendUint16(e.b, v) }
func (e *encoder) u32(v uint32)   { e.b = le.AppendUint32(e.b, v) }
func (e *encoder) u64(v uint64)   { e.b = le.AppendUint64(e.b, v) }

func (e *encoder) duration(d, unit time.Duration) { e.u64(uint64(max(d, 0) / unit)) }

// check records an error if n, the size or number of what, is above limit.
func (e *encoder) check(what string, n, limit int) {
	if n > limit && e.err == nil {
		e.err = fmt.Errorf("asf: %s is %d, and the format allows %d", what, n, limit)
	}
}

// count writes n as 16 bits.
func (e *encoder) count(what string, n int) {
	e.check(what, n, math.MaxUint16)
	e.u16(uint16(n))
}

// sized writes the length of b as 16 bits, followed by b.
func (e *encoder) sized(what string, b []byte) {
	e.count(what, len(b))
	e.bytes(b)
}

// object writes an object around what body writes.
func (e *encoder) object(id GUID, body func()) {
	start := len(e.b)
	e.guid(id)
	e.u64(0)
	body()
	le.PutUint64(e.b[start+len(id):], uint64(len(e.b)-start))
}
