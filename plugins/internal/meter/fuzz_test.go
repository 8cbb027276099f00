package meter

import (
	"errors"
	"testing"

	"github.com/tetratelabs/wazero"
)

// FuzzRewrite checks that a module that Rewrite accepts is valid afterwards exactly if it was before.
func FuzzRewrite(f *testing.F) {
	f.Add(moduleOf())
	f.Add(functionsOf(2, 0, opLoop, typeEmpty, opCall, 1, opReturn, opEnd, opEnd))
	f.Add(wat(f, formsText(f), "--debug-names"))
	f.Add(wat(f, generate(1)))
	f.Add(wat(f, `(module (memory 1) (table 1 funcref) (global (mut i32) (i32.const 0)) (elem (i32.const 0) 0)
		(func (export "f") (param i32) (result i32 i32) (global.set 0 (memory.grow (local.get 0)))
			(block (br_table 0 0 (local.get 0))) (return (call 0 (global.get 0)))))`))
	f.Fuzz(func(t *testing.T, module []byte) {
		out, err := Rewrite(module, roomy)
		if err != nil {
			return
		}
		before, after := compile(t, withoutCustomSections(module)), compile(t, out)
		if (before == nil) != (after == nil) {
			t.Fatalf("wazero says %v before, and %v after", before, after)
		}
	})
}

var errEnginePanicked = errors.New("a panic")

func compile(t *testing.T, module []byte) (err error) {
	defer func() {
		if recover() != nil {
			err = errEnginePanicked
		}
	}()
	runtime := wazero.NewRuntimeWithConfig(t.Context(), wazero.NewRuntimeConfigInterpreter())
	defer runtime.Close(t.Context())
	_, err = runtime.CompileModule(t.Context(), module)
	return err
}

// withoutCustomSections removes what has no bearing on validity, though wazero refuses a damaged name section.
func withoutCustomSections(module []byte) []byte {
	out := []byte(header)
	for r := (&reader{data: module, pos: len(header)}); r.more(); {
		start := r.pos
		id := r.byte()
		if r.take(r.u32()); id != sectionCustom {
			out = append(out, r.since(start)...)
		}
	}
	return out
}
