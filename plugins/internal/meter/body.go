package meter

import "math"

// A step is an instruction that affects control flow or has to be rewritten. The
// instructions between steps are copied unchanged.
type step struct {
	op         byte
	opener     byte   // for opEnd: the instruction that it closes
	start, end int    // offsets in the module
	arg        uint32 // a label, a function's new index, a second opcode, or for br_table an index into labels
	before     uint32 // the number of instructions since the previous step, including this one
	charge     uint32 // the fuel to charge after it
}

// A body is one decoded function. Its slices are reused for the next.
type body struct {
	signature *signature
	locals    int    // including the parameters
	slots     uint32 // the stack slots that the locals take
	groups    vector // the declarations of the locals
	start     int    // the offset of the first instruction
	calls     bool

	steps  []step
	labels []uint32 // for each br_table, the number of its labels and then the labels
	open   []byte   // the opcodes of the blocks that enclose the current instruction
	joins  []join
}

func (w *rewriter) rewriteCode(r *reader) []byte {
	n := r.count(maxFunctions, "functions")
	if int(n) != len(w.functions)-w.imported {
		r.malformed("its functions and their code differ in number")
	}
	size := len(r.data) - r.pos
	out := appendU32(make([]byte, 0, size+size/4), n)
	var b body
	e := emitter{globals: uint32(w.globals), host: uint32(w.imported)}
	for ; w.bodies < int(n) && r.err == nil; w.bodies++ {
		b.signature = &w.signatures[w.functions[w.imported+w.bodies]]
		r.sized(func() {
			r.atMost(uint64(len(r.data)-r.pos), maxBodySize, "bytes of code in one function")
			w.readLocals(r, &b)
			w.readInstructions(r, &b)
		})
		if r.err == nil {
			out = appendSized(out, e.function(r.data, &b, w.resultBlock(b.signature)))
			r.atMost(uint64(len(out)), maxCodeSize, "bytes of code once metered")
		}
	}
	return out
}

func (w *rewriter) readLocals(r *reader, b *body) {
	locals := uint64(len(b.signature.params))
	b.slots = 0
	for _, t := range b.signature.params {
		b.slots += slots(t)
	}
	b.groups.count = r.count(maxLocals, "locals in one function")
	start := r.pos
	for n := b.groups.count; n > 0 && r.err == nil; n-- {
		size := r.u32()
		locals += uint64(size)
		r.atMost(locals, maxLocals, "locals in one function")
		b.slots += size * slots(r.valueType())
	}
	b.groups.items, b.locals = r.since(start), int(locals)
	w.totalLocals += locals
	r.atMost(w.totalLocals, maxTotalLocals, "locals in all")
}

// readInstructions reads up to the end that closes the function.
func (w *rewriter) readInstructions(r *reader, b *body) {
	b.start, b.calls = r.pos, false
	b.steps, b.labels, b.open = b.steps[:0], b.labels[:0], append(b.open[:0], opBlock)
	var count uint32
	for len(b.open) > 0 && r.err == nil {
		count++
		start := r.pos
		switch op := r.byte(); op {
		case opLocalGet, opLocalSet, opLocalTee:
			r.index(b.locals, "local")
		case opGlobalGet, opGlobalSet:
			r.index(w.globals, "global")
		case opI32Const:
			r.signed(32)
		case opI64Const:
			r.signed(64)
		case opVector:
			r.skipVector()
		case opUnreachable, opBlock, opLoop, opIf, opElse, opEnd, opBr, opBrIf, opBrTable, opReturn,
			opCall, opCallIndirect, opRefFunc, opMemoryGrow, opMisc:
			b.steps = append(b.steps, step{op: op, start: start, before: count})
			w.readStep(r, b, &b.steps[len(b.steps)-1])
			r.atMost(uint64(len(b.steps)), maxSteps, "blocks, branches and calls in one function")
			count = 0
		default:
			r.skipPlain(op)
		}
	}
}

func (w *rewriter) readStep(r *reader, b *body, s *step) {
	innermost := len(b.open) - 1
	switch s.op {
	case opBlock, opLoop, opIf:
		w.checkBlockType(r)
		r.atMost(uint64(len(b.open)), maxNesting, "levels of nested blocks")
		b.open = append(b.open, s.op)
	case opElse:
		if b.open[innermost] != opIf {
			r.malformed("an else has no if")
		}
		b.open[innermost] = opElse
	case opEnd:
		s.opener, b.open = b.open[innermost], b.open[:innermost]
	case opBr, opBrIf:
		s.arg = r.index(len(b.open), "label")
	case opBrTable:
		s.arg = uint32(len(b.labels))
		n := r.count(math.MaxUint32, "labels") + 1
		for b.labels = append(b.labels, n); n > 0 && r.err == nil; n-- {
			b.labels = append(b.labels, r.index(len(b.open), "label"))
		}
	case opReturn:
		s.arg = uint32(innermost)
	case opCall:
		s.arg, b.calls = w.function(r), true
	case opCallIndirect:
		r.index(len(w.signatures), "type")
		r.u32()
		b.calls = true
	case opRefFunc:
		s.arg = w.function(r)
	case opMemoryGrow:
		r.zero()
	case opMisc:
		s.arg = r.skipMisc()
	}
	s.end = r.pos
}

// targets returns the labels of a br_table, with the default last.
func (b *body) targets(s *step) []uint32 {
	return b.labels[s.arg+1:][:b.labels[s.arg]]
}
