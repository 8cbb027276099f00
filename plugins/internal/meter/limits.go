package meter

import (
	"fmt"
	"math"
	"strconv"
)

const (
	flagMaximum = 1
	flagShared  = 2
	flag64      = 4

	pagesPerMiB      = 16
	addressablePages = 1 << 16
)

func (w *rewriter) rewriteTables(r *reader) []byte {
	n := r.count(maxTables, "tables")
	out := appendU32(nil, n)
	for range n {
		out = append(out, r.referenceType())
		least, most := r.sizeRange(math.MaxUint32)
		if least > w.limits.TableSize {
			r.fail(fmt.Errorf("its table starts at %d elements, and the limit is %d", least, w.limits.TableSize))
		}
		out = appendRange(out, least, min(most, w.limits.TableSize))
	}
	return out
}

func (w *rewriter) rewriteMemories(r *reader) []byte {
	n := r.count(1, "memories")
	out := appendU32(nil, n)
	for range n {
		least, most := r.sizeRange(addressablePages)
		if least > w.limits.MemoryPages {
			r.fail(fmt.Errorf("its memory starts at %s MiB, and the limit is %s MiB", mib(least), mib(w.limits.MemoryPages)))
		}
		out = appendRange(out, least, min(most, w.limits.MemoryPages+w.limits.ExtraPages))
	}
	return out
}

// sizeRange reads the limits of a memory or a table. It checks the maximum, since clamping would hide a bad one.
func (r *reader) sizeRange(ceiling uint32) (least, most uint32) {
	flags := r.byte()
	switch {
	case flags > flagMaximum|flagShared|flag64:
		r.malformed("a memory or table has unknown flags")
	case flags&flagShared != 0:
		r.unsupported("threads and shared memory")
	case flags&flag64 != 0:
		r.unsupported("64-bit addresses")
	}
	least, most = r.u32(), ceiling
	if flags&flagMaximum != 0 {
		most = r.u32()
	}
	if least > most || most > ceiling {
		r.malformed("a memory or table has an impossible size")
	}
	return least, most
}

func appendRange(out []byte, least, most uint32) []byte {
	return appendU32(appendU32(append(out, flagMaximum), least), most)
}

func mib(pages uint32) string {
	return strconv.FormatFloat(float64(pages)/pagesPerMiB, 'f', -1, 64)
}
