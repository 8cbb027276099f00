package meter

// The added globals, counted from the end of the guest's.
const (
	globalFuel    = iota // an i64, so that no bulk operation's length can overflow it
	globalDepth          // an i32
	globalOperand        // an i32 temporary for a length or a result
)

func (w *rewriter) addCounters() {
	w.variables.add(typeI64, 1, opI64Const, 0, opEnd)
	w.variables.add(typeI32, 1, opI32Const, 0, opEnd)
	w.variables.add(typeI32, 1, opI32Const, 0, opEnd)
}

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
	e.refuelIfSpent()
}

// chargeLength charges the i32 on top of the stack, and leaves it there.
func (e *emitter) chargeLength() {
	e.set(globalOperand)
	e.get(globalFuel)
	e.get(globalOperand)
	e.op(opI64ExtendU)
	e.spend()
	e.refuelIfSpent()
	e.get(globalOperand)
}

// beginLoop and endLoopBody make a loop into
//
//	loop
//	  if (fuel -= cost) >= 0 { BODY } else { refuel; continue }
//	end
//
// so that the refuelling path does not rejoin the body, which would cost each
// iteration a jump.
func (e *emitter) beginLoop(blockType []byte, cost uint32) {
	e.op(opLoop)
	e.op(blockType...)
	e.get(globalFuel)
	e.constant(opI64Const, cost)
	e.spend()
	e.op(opIf)
	e.op(blockType...)
}

func (e *emitter) endLoopBody(cost uint32) {
	e.op(opElse)
	e.refuel(cost) // add cost, which is about to be charged again, so that the loop advances however little the host grants
	e.op(opBr, 1, opEnd)
}

// spend pops the fuel and a cost, stores the difference, and pushes whether the
// fuel was enough.
func (e *emitter) spend() {
	e.op(opI64Sub)
	e.set(globalFuel)
	e.get(globalFuel)
	e.op(opI64Const, 0, opI64GeS)
}

// refuelIfSpent follows spend. The call is in the second arm, since wazero lays out the first as the path that falls
// through.
func (e *emitter) refuelIfSpent() {
	e.op(opIf, typeEmpty, opElse)
	e.refuel(0)
	e.op(opEnd)
}

func (e *emitter) refuel(extra uint32) {
	e.get(globalDepth)
	e.indexed(opCall, e.host)
	e.op(opI64ExtendS)
	if extra > 0 {
		e.constant(opI64Const, extra)
		e.op(opI64Add)
	}
	e.set(globalFuel)
}

// reportDenial tells the host if the top of the stack is -1. It ignores the fuel
// that this call returns, or a loop of denials would never run out.
func (e *emitter) reportDenial(code int8) {
	const minusOne = 0x7f
	e.set(globalOperand)
	e.get(globalOperand)
	e.get(globalOperand)
	e.op(opI32Const, minusOne, opI32Eq, opIf, typeEmpty, opI32Const, byte(code)&0x7f)
	e.indexed(opCall, e.host)
	e.op(opDrop, opEnd)
}
