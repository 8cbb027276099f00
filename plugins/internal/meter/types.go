package meter

import "fmt"

const (
	typeI32       = 0x7f
	typeI64       = 0x7e
	typeF32       = 0x7d
	typeF64       = 0x7c
	typeV128      = 0x7b
	typeFuncref   = 0x70
	typeExternref = 0x6f
	typeExnref    = 0x69
	typeFunction  = 0x60
	typeEmpty     = 0x40 // of a block
)

// A signature is a function type. Each value type is one byte.
type signature struct {
	params, results []byte
	block           []byte // the type of a block with these results, once one was needed
}

func (w *rewriter) readTypes(r *reader) {
	for n := r.count(maxTypes, "types"); n > 0 && r.err == nil; n-- {
		start := r.pos
		switch form := r.byte(); form {
		case typeFunction:
		case 0x4e, 0x4f, 0x50, 0x5e, 0x5f: // rec, sub final, sub, array, struct
			r.unsupported(managedTypes)
		default:
			r.malformed(fmt.Sprintf("%#x is not a function type", form))
		}
		params := r.valueTypes("parameters in a function")
		results := r.valueTypes("results in a function")
		w.signatures = append(w.signatures, signature{params: params, results: results})
		w.types.add(r.since(start)...)
	}
}

// resultBlock returns the type of a block that takes nothing and gives a signature's results.
func (w *rewriter) resultBlock(s *signature) []byte {
	switch {
	case len(s.results) == 0:
		return []byte{typeEmpty}
	case len(s.results) == 1:
		return s.results
	case s.block == nil:
		s.block = appendSigned(nil, w.types.add(appendSized([]byte{typeFunction, 0}, s.results)...))
	}
	return s.block
}

func (r *reader) valueTypes(what string) []byte {
	n := r.count(maxArity, what)
	start := r.pos
	for range n {
		r.valueType()
	}
	return r.since(start)
}

func (r *reader) valueType() byte {
	t := r.byte()
	if t < typeV128 || t > typeI32 {
		r.checkReference(t)
	}
	return t
}

func (r *reader) referenceType() byte {
	t := r.byte()
	r.checkReference(t)
	return t
}

func (r *reader) checkReference(t byte) {
	switch {
	case t == typeFuncref || t == typeExternref:
	case t == typeExnref:
		r.unsupported(exceptions)
	case t == 0x63 || t == 0x64: // ref null, ref
		r.unsupported(typedReferences)
	case t > typeExnref && t <= 0x73: // the abstract heap types
		r.unsupported(managedTypes)
	default:
		r.malformed(fmt.Sprintf("type %#x is unknown or out of place", t))
	}
}

func (w *rewriter) checkBlockType(r *reader) {
	if r.more() && r.data[r.pos]&0xc0 == 0x40 { // one byte, and negative
		if r.data[r.pos] == typeEmpty {
			r.pos++
		} else {
			r.valueType()
		}
	} else if i := r.signed(33); i < 0 || i >= int64(len(w.signatures)) {
		r.malformed(fmt.Sprintf("there is no type %d", i))
	}
}

// slots returns how much of the stack a value takes.
func slots(valueType byte) uint32 {
	if valueType == typeV128 {
		return 2
	}
	return 1
}
