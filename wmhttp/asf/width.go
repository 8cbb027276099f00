package asf

import (
	"fmt"
	"math"
)

// Width is the size of a packet's field: absent, or 1, 2 or 4 bytes. The
// specification calls it a length type.
type Width uint8

// The widths.
const (
	Absent Width = iota
	Byte
	Word
	DWord
)

func (w Width) size() int { return [...]int{0, 1, 2, 4}[w&3] }

func (w Width) holds(v uint32) bool { return v>>(8*w.size()) == 0 }

func (d *decoder) field(w Width) uint32 {
	switch w & 3 {
	case Byte:
		return uint32(d.u8())
	case Word:
		return uint32(d.u16())
	case DWord:
		return d.u32()
	default:
		return 0
	}
}

func (e *encoder) field(what string, w Width, v uint32) {
	if !w.holds(v) && e.err == nil {
		e.err = fmt.Errorf("asf: a packet's %s is %d, which does not fit in %d bytes", what, v, w.size())
	}
	e.b = le.AppendUint32(e.b, v)[:len(e.b)+w.size()]
}

// widthFor returns the narrowest width that holds n, but no narrower than least.
func widthFor(n int, least Width) Width {
	switch {
	case n > math.MaxUint16:
		return DWord
	case n > math.MaxUint8:
		return max(least, Word)
	}
	return least
}
