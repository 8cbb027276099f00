package meter

import "fmt"

const (
	externFunction = iota
	externTable
	externMemory
	externGlobal
	externTag
)

func (w *rewriter) readImports(r *reader) {
	for n := r.count(maxFunctions, "imports"); n > 0 && r.err == nil; n-- {
		start := r.pos
		module, name := r.name(), r.name()
		if string(module) == HostModule {
			r.fail(fmt.Errorf("it imports from %q, which is reserved for the server", HostModule))
		}
		switch kind := r.byte(); kind {
		case externFunction:
		case externTable, externMemory, externGlobal:
			what := [...]string{externTable: "table", externMemory: "memory", externGlobal: "global"}[kind]
			r.fail(fmt.Errorf("it imports the %s %.64q from %.64q, and only functions can be imported", what, name, module))
		case externTag:
			r.unsupported(exceptions)
		default:
			r.malformed("an import is of an unknown kind")
		}
		w.functions = append(w.functions, r.index(len(w.signatures), "type"))
		w.imports.add(r.since(start)...)
	}
	w.imported = len(w.functions)
}

func (w *rewriter) readFunctions(r *reader) {
	for n := r.count(maxFunctions, "functions"); n > 0 && r.err == nil; n-- {
		w.functions = append(w.functions, r.index(len(w.signatures), "type"))
	}
}

func (w *rewriter) rewriteExports(r *reader) []byte {
	n := r.count(maxExports, "exports")
	out := appendU32(nil, n)
	for ; n > 0 && r.err == nil; n-- {
		out = appendSized(out, r.name())
		kind := r.byte()
		out = append(out, kind)
		switch kind {
		case externFunction:
			out = appendU32(out, w.function(r))
		case externGlobal:
			out = appendU32(out, r.index(w.globals, "global"))
		case externTable, externMemory:
			out = appendU32(out, r.u32())
		case externTag:
			r.unsupported(exceptions)
		default:
			r.malformed("an export is of an unknown kind")
		}
	}
	return out
}
