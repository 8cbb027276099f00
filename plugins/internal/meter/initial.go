package meter

// The flags of an element segment.
const (
	elementInactive    = 1
	elementTableIndex  = 2 // in an active one
	elementExpressions = 4
)

// The forms of a data segment.
const (
	dataActive = iota
	dataPassive
	dataMemoryIndex
)

func (w *rewriter) readGlobals(r *reader) {
	for n := r.count(maxGlobals, "globals"); n > 0 && r.err == nil; n-- {
		valueType, mutable := r.valueType(), r.byte()
		w.variables.add(w.appendConstant([]byte{valueType, mutable}, r)...)
		w.globals++
	}
}

// appendConstant rewrites a constant expression, which in WebAssembly 2.0 is one instruction.
func (w *rewriter) appendConstant(out []byte, r *reader) []byte {
	start := r.pos
	switch op := r.byte(); op {
	case opRefFunc:
		out = appendU32(append(out, op), w.function(r))
		start = r.pos
	case opGlobalGet:
		r.index(w.globals, "global")
	case opI32Const, opI64Const, opF32Const, opF64Const, opRefNull:
		r.skipPlain(op)
	case opVector:
		if r.skipVector() != vectorConst {
			r.malformed("an initial value is not constant")
		}
	default:
		r.malformed("an initial value is not constant")
	}
	if r.byte() != opEnd {
		r.unsupported("extended constant expressions")
	}
	return append(out, r.since(start)...)
}

func (w *rewriter) rewriteElements(r *reader) []byte {
	n := r.count(maxSegments, "element segments")
	out := appendU32(nil, n)
	var total uint64
	for ; n > 0 && r.err == nil; n-- {
		flags := r.u32()
		if flags > elementInactive|elementTableIndex|elementExpressions {
			r.malformed("an element segment is of an unknown form")
		}
		out = appendU32(out, flags)
		if flags&elementInactive == 0 {
			if flags&elementTableIndex != 0 {
				out = appendU32(out, r.u32())
			}
			out = w.appendConstant(out, r)
		}
		switch {
		case flags&(elementInactive|elementTableIndex) == 0: // implicitly of functions
		case flags&elementExpressions != 0:
			out = append(out, r.referenceType())
		default:
			r.zero()
			out = append(out, externFunction)
		}
		size := r.count(maxElements, "table elements")
		total += uint64(size)
		r.atMost(total, maxElements, "table elements")
		out = appendU32(out, size)
		for ; size > 0 && r.err == nil; size-- {
			if flags&elementExpressions != 0 {
				out = w.appendConstant(out, r)
			} else {
				out = appendU32(out, w.function(r))
			}
		}
	}
	return out
}

// checkData validates the data segments. They need no rewriting, since an offset
// that names a function is invalid whatever the index.
func (w *rewriter) checkData(r *reader) {
	var offset []byte
	for n := r.count(maxSegments, "data segments"); n > 0 && r.err == nil; n-- {
		switch r.u32() {
		case dataPassive:
		case dataMemoryIndex:
			r.index(1, "memory")
			fallthrough
		case dataActive:
			offset = w.appendConstant(offset[:0], r)
		default:
			r.malformed("a data segment is of an unknown form")
		}
		r.take(r.u32())
	}
}
