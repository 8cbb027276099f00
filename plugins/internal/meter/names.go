package meter

const (
	nameSection   = "name"
	nameModule    = 0
	nameFunctions = 1
)

func (w *rewriter) readCustom(r *reader) {
	name := r.name()
	content := r.take(uint32(len(r.data) - r.pos))
	if string(name) == nameSection {
		w.names = content
	}
}

// rewriteNames returns a name section with what stack traces show, or nil. A damaged one is dropped, since the
// specification says that errors in a custom section do not invalidate a module.
func (w *rewriter) rewriteNames() []byte {
	var out []byte
	r := &reader{data: w.names}
	for r.more() {
		switch id := r.byte(); id {
		case nameModule:
			r.sized(func() { out = appendSized(append(out, id), appendSized(nil, r.name())) })
		case nameFunctions:
			r.sized(func() { out = appendSized(append(out, id), w.rewriteFunctionNames(r)) })
		default:
			r.take(r.u32())
		}
	}
	if r.err != nil || out == nil {
		return nil
	}
	return append(appendSized(nil, []byte(nameSection)), out...)
}

func (w *rewriter) rewriteFunctionNames(r *reader) []byte {
	n := r.count(uint64(len(w.functions)), "names")
	out := appendU32(nil, n)
	for ; n > 0 && r.err == nil; n-- {
		out = appendU32(out, w.function(r))
		out = appendSized(out, r.name())
	}
	return out
}
