package meter

// frameSlots is the stack that a call takes, besides its parameters and locals.
const frameSlots = 8

// An emitter writes the code of functions.
type emitter struct {
	out     []byte
	globals uint32 // the index of the first added global
	host    uint32 // the index of the import
	open    []scope
}

// A scope is one of the guest's blocks that is being written.
type scope struct {
	added  uint32 // the number of added labels that enclose the block
	inside uint32 // the number of added labels that enclose its contents
	charge uint32 // of a loop
}

// function returns the metered code of a function, which is valid until the next
// call. The instructions are copied from module. results is a block type with
// the function's results.
func (e *emitter) function(module []byte, b *body, results []byte) []byte {
	e.out = append(appendU32(e.out[:0], b.groups.count), b.groups.items...)
	e.open = append(e.open[:0], scope{})
	weight := b.slots + frameSlots
	if b.calls {
		e.changeDepth(opI32Add, weight)
	}
	e.charge(b.placeCharges() + weight)
	if b.calls {
		// This block takes over the function's label and its end, so every exit
		// passes the depth decrement after it.
		e.op(opBlock)
		e.op(results...)
	}
	copied := b.start
	for i := range b.steps {
		s := &b.steps[i]
		e.op(module[copied:s.start]...)
		e.step(s, module[s.start:s.end], b)
		if s.charge > 0 && s.op != opLoop {
			e.charge(s.charge)
		}
		copied = s.end
	}
	if b.calls {
		e.changeDepth(opI32Sub, weight)
		e.op(opEnd)
	}
	return e.out
}

func (e *emitter) step(s *step, original []byte, b *body) {
	top := len(e.open) - 1
	added := e.open[top].inside
	switch {
	case s.op == opBlock, s.op == opIf:
		e.open = append(e.open, scope{added: added, inside: added})
		e.op(original...)
	case s.op == opLoop:
		e.open = append(e.open, scope{added: added, inside: added + 1, charge: s.charge})
		e.beginLoop(original[1:], s.charge)
	case s.op == opEnd:
		if s.opener == opLoop {
			e.endLoopBody(e.open[top].charge)
		}
		e.open = e.open[:top]
		e.op(opEnd)
	case s.op == opBr, s.op == opBrIf:
		e.indexed(s.op, e.label(s.arg))
	case s.op == opBrTable:
		targets := b.targets(s)
		e.indexed(s.op, uint32(len(targets)-1))
		for _, target := range targets {
			e.out = appendU32(e.out, e.label(target))
		}
	case s.op == opReturn && b.calls:
		e.indexed(opBr, e.label(s.arg))
	case s.op == opCall, s.op == opRefFunc:
		e.indexed(s.op, s.arg)
	case s.op == opMemoryGrow:
		e.refuel(0)
		e.op(original...)
		e.reportDenial(MemoryDenied)
	case s.op == opMisc && takesLength(s.arg):
		e.chargeLength()
		e.op(original...)
		if s.arg == miscTableGrow {
			e.reportDenial(TableDenied)
		}
	default:
		e.op(original...)
	}
}

// label translates the depth of one of the guest's labels. The result never
// names a label that beginLoop added.
func (e *emitter) label(depth uint32) uint32 {
	top := len(e.open) - 1
	return depth + e.open[top].inside - e.open[top-int(depth)].added
}

func takesLength(misc uint32) bool {
	switch misc {
	case miscMemoryInit, miscMemoryCopy, miscMemoryFill, miscTableInit, miscTableCopy, miscTableGrow, miscTableFill:
		return true
	}
	return false
}

func (e *emitter) op(code ...byte) { e.out = append(e.out, code...) }

func (e *emitter) indexed(op byte, index uint32) { e.out = appendU32(append(e.out, op), index) }

func (e *emitter) constant(op byte, v uint32) { e.out = appendSigned(append(e.out, op), v) }
