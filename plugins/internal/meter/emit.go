package meter

// frameSlots is what a call takes of the stack besides its parameters and locals.
const frameSlots = 8

// The added globals, counted from the end of the guest's.
const (
	globalFuel    = iota // an i64, so that no length can wrap it
	globalDepth          // an i32
	globalOperand        // an i32, which holds a length or a result while it is looked at
)

func (w *rewriter) addCounters() {
	w.variables.add(typeI64, 1, opI64Const, 0, opEnd)
	w.variables.add(typeI32, 1, opI32Const, 0, opEnd)
	w.variables.add(typeI32, 1, opI32Const, 0, opEnd)
}

// An emitter writes the code of one function.
type emitter struct {
	out     []byte
	globals uint32 // the index of the first added one
	host    uint32 // the index of the import
}

// appendBody writes a function with its charges. The instructions are copied from module.
func (w *rewriter) appendBody(out, module []byte, b *body) []byte {
	e := emitter{out: out, globals: uint32(w.globals), host: uint32(w.imported)}
	e.out = append(appendU32(e.out, b.groups.count), b.groups.items...)
	weight := b.slots + frameSlots
	if b.calls {
		e.changeDepth(opI32Add, weight)
	}
	e.charge(b.placeCharges() + weight)
	if b.calls {
		// This block takes over the function's label and its end, so every way out passes what follows it.
		e.op(opBlock)
		e.op(w.resultBlock(b.signature)...)
	}
	copied := b.start
	for i := range b.steps {
		s := &b.steps[i]
		e.op(module[copied:s.start]...)
		e.step(s, module[s.start:s.end], b)
		if s.charge > 0 {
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
	switch {
	case s.op == opCall, s.op == opRefFunc:
		e.indexed(s.op, s.arg)
	case s.op == opReturn && b.calls:
		e.indexed(opBr, s.arg)
	case s.op == opMemoryGrow:
		e.refuel()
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

func (e *emitter) get(global uint32) { e.indexed(opGlobalGet, e.globals+global) }

func (e *emitter) set(global uint32) { e.indexed(opGlobalSet, e.globals+global) }

func (e *emitter) changeDepth(op byte, weight uint32) {
	e.get(globalDepth)
	e.constant(opI32Const, weight)
	e.op(op)
	e.set(globalDepth)
}

func (e *emitter) charge(cost uint32) {
	e.get(globalFuel)
	e.constant(opI64Const, cost)
	e.spend()
}

// chargeLength charges the i32 on top of the stack, and leaves it there.
func (e *emitter) chargeLength() {
	e.set(globalOperand)
	e.get(globalFuel)
	e.get(globalOperand)
	e.op(opI64ExtendU)
	e.spend()
	e.get(globalOperand)
}

// spend takes the fuel and a cost from the stack.
func (e *emitter) spend() {
	e.op(opI64Sub)
	e.set(globalFuel)
	e.get(globalFuel)
	// wazero lays out the first arm as the path that falls through, so the common case goes there. With the call in
	// the first arm, a tight loop takes twice its unmetered time.
	e.op(opI64Const, 0, opI64GeS, opIf, typeEmpty, opElse)
	e.refuel()
	e.op(opEnd)
}

func (e *emitter) refuel() {
	e.get(globalDepth)
	e.indexed(opCall, e.host)
	e.op(opI64ExtendS)
	e.set(globalFuel)
}

// reportDenial tells the host if the top of the stack is -1. It takes no fuel from that call, or a loop of denials
// would never run out.
func (e *emitter) reportDenial(code int8) {
	const minusOne = 0x7f
	e.set(globalOperand)
	e.get(globalOperand)
	e.get(globalOperand)
	e.op(opI32Const, minusOne, opI32Eq, opIf, typeEmpty, opI32Const, byte(code)&0x7f)
	e.indexed(opCall, e.host)
	e.op(opDrop, opEnd)
}
