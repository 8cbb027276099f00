package meter

import "fmt"

const (
	opUnreachable  = 0x00
	opNop          = 0x01
	opBlock        = 0x02
	opLoop         = 0x03
	opIf           = 0x04
	opElse         = 0x05
	opEnd          = 0x0b
	opBr           = 0x0c
	opBrIf         = 0x0d
	opBrTable      = 0x0e
	opReturn       = 0x0f
	opCall         = 0x10
	opCallIndirect = 0x11
	opDrop         = 0x1a
	opSelect       = 0x1b
	opSelectTyped  = 0x1c
	opLocalGet     = 0x20
	opLocalSet     = 0x21
	opLocalTee     = 0x22
	opGlobalGet    = 0x23
	opGlobalSet    = 0x24
	opTableGet     = 0x25
	opTableSet     = 0x26
	opI32Load      = 0x28
	opI64Store32   = 0x3e
	opMemorySize   = 0x3f
	opMemoryGrow   = 0x40
	opI32Const     = 0x41
	opI64Const     = 0x42
	opF32Const     = 0x43
	opF64Const     = 0x44
	opI32Eqz       = 0x45
	opI32Eq        = 0x46
	opI64GeS       = 0x59
	opI32Add       = 0x6a
	opI32Sub       = 0x6b
	opI64Add       = 0x7c
	opI64Sub       = 0x7d
	opI64ExtendS   = 0xac
	opI64ExtendU   = 0xad
	opI64Extend32S = 0xc4
	opRefNull      = 0xd0
	opRefIsNull    = 0xd1
	opRefFunc      = 0xd2
	opMisc         = 0xfc
	opVector       = 0xfd
)

// What follows opMisc, after the eight saturating conversions.
const (
	miscMemoryInit = 8 + iota
	miscDataDrop
	miscMemoryCopy
	miscMemoryFill
	miscTableInit
	miscElemDrop
	miscTableCopy
	miscTableGrow
	miscTableSize
	miscTableFill
)

const vectorConst = 0x0c

// Features beyond WebAssembly 2.0 that are detected in more than one part of a
// module.
const (
	exceptions      = "exceptions"
	managedTypes    = "garbage-collected types"
	typedReferences = "typed function references"
)

// skipPlain reads the immediates of an instruction that the rewriter neither checks nor changes.
func (r *reader) skipPlain(op byte) {
	switch {
	case op >= opI32Eqz && op <= opI64Extend32S, op == opNop, op == opDrop, op == opSelect, op == opRefIsNull:
	case op == opI32Const:
		r.signed(32)
	case op == opI64Const:
		r.signed(64)
	case op >= opI32Load && op <= opI64Store32:
		r.memoryArgument()
	case op == opF32Const:
		r.take(4)
	case op == opF64Const:
		r.take(8)
	case op == opTableGet, op == opTableSet:
		r.u32()
	case op == opMemorySize:
		r.zero()
	case op == opRefNull:
		r.referenceType()
	case op == opSelectTyped:
		if r.byte() != 1 {
			r.malformed("a select does not have one type")
		}
		r.valueType()
	default:
		r.refuse(op)
	}
}

func (r *reader) refuse(op byte) {
	switch op {
	case 0x06, 0x07, 0x08, 0x09, 0x0a, 0x18, 0x19, 0x1f:
		r.unsupported(exceptions)
	case 0x12, 0x13:
		r.unsupported("tail calls")
	case 0x14, 0x15, 0xd4, 0xd5, 0xd6:
		r.unsupported(typedReferences)
	case 0xd3, 0xfb:
		r.unsupported(managedTypes)
	case 0xfe:
		r.unsupported("threads")
	default:
		r.malformed(fmt.Sprintf("instruction %#x is unknown", op))
	}
}

// skipMisc reads what follows opMisc, and returns the second opcode.
func (r *reader) skipMisc() uint32 {
	op := r.u32()
	switch op {
	case miscMemoryInit:
		r.u32()
		r.zero()
	case miscMemoryCopy:
		r.zero()
		r.zero()
	case miscMemoryFill:
		r.zero()
	case miscTableInit, miscTableCopy:
		r.u32()
		r.u32()
	case miscDataDrop, miscElemDrop, miscTableGrow, miscTableSize, miscTableFill:
		r.u32()
	default:
		if op > miscTableFill {
			r.malformed(fmt.Sprintf("instruction 0xfc %#x is unknown", op))
		}
	}
	return op
}

// skipVector reads what follows opVector, and returns the second opcode.
func (r *reader) skipVector() uint32 {
	start := r.pos
	op := r.u32()
	// wazero takes the first byte for the opcode and the rest for instructions. That is harmless for the 0x01, a
	// nop, that ends opcodes from 0x80 on, but with padding it would run code that was read here as immediates.
	if size := r.pos - start; size > 1 && r.data[r.pos-1] == 0 {
		r.unsupported("padded SIMD opcodes")
	}
	switch {
	case op <= 0x0b, op == 0x5c, op == 0x5d: // loads and the store
		r.memoryArgument()
	case op == vectorConst, op == 0x0d: // and shuffle
		r.take(16)
	case op >= 0x15 && op <= 0x22: // extract_lane, replace_lane
		r.byte()
	case op >= 0x54 && op <= 0x5b: // load_lane, store_lane
		r.memoryArgument()
		r.byte()
	case op >= 0x100 && op <= 0x113:
		r.unsupported("relaxed SIMD instructions")
	case op > 0xff, unassignedVector(op):
		r.malformed(fmt.Sprintf("instruction 0xfd %#x is unknown", op))
	}
	return op
}

func unassignedVector(op uint32) bool {
	switch op {
	case 0x9a, 0xa2, 0xa5, 0xa6, 0xaf, 0xb0, 0xb2, 0xb3, 0xb4, 0xbb,
		0xc2, 0xc5, 0xc6, 0xcf, 0xd0, 0xd2, 0xd3, 0xd4, 0xe2, 0xee:
		return true
	}
	return false
}

func (r *reader) memoryArgument() {
	// A larger alignment value signals that a memory index follows.
	if r.u32() > 4 {
		r.malformed("an alignment is too large")
	}
	r.u32()
}

func (r *reader) zero() {
	if r.byte() != 0 {
		r.malformed("a reserved byte is not zero")
	}
}
