package meter

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/tetratelabs/wazero"
)

func section(id byte, content ...byte) []byte { return appendSized([]byte{id}, content) }

func moduleOf(sections ...[]byte) []byte {
	return append([]byte(header), bytes.Join(sections, nil)...)
}

// functionsOf returns a module with n functions of no parameters or results that have the same body.
func functionsOf(n uint32, body ...byte) []byte {
	return moduleOf(
		section(sectionType, 1, typeFunction, 0, 0),
		section(sectionFunction, append(appendU32(nil, n), make([]byte, n)...)...),
		section(sectionCode, append(appendU32(nil, n), bytes.Repeat(appendSized(nil, body), int(n))...)...))
}

func wantRefusal(t *testing.T, module []byte, want string) {
	t.Helper()
	if _, err := Rewrite(module, roomy); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func TestRefusedText(t *testing.T) {
	for _, c := range []struct{ fields, want string }{
		{`(memory 1032)`, "its memory starts at 64.5 MiB, and the limit is 64 MiB"},
		{`(table 100001 funcref)`, "its table starts at 100001 elements"},
		{`(memory 1 65537)`, "impossible size"},
		{`(memory 1) (memory 1)`, "2 memories"},
		{strings.Repeat(`(table 1 funcref)`, 5), "5 tables"},
		{`(memory 1 1 shared)`, "threads"},
		{`(memory i64 1)`, "64-bit"},
		{`(import "env" "m" (memory 1))`, `the memory "m" from "env"`},
		{`(import "env" "t" (table 1 funcref))`, "only functions"},
		{`(import "env" "g" (global i32))`, "only functions"},
		{`(import "wmbridge:meter" "refuel" (func (param i32) (result i32)))`, "reserved"},
		{`(func (atomic.fence))`, "threads"},
		{`(tag)`, "exceptions"},
		{`(func (try (do) (catch_all)))`, "exceptions"},
		{`(func (return_call 0))`, "tail calls"},
		{`(func (i8x16.relaxed_swizzle))`, "relaxed SIMD"},
		{`(global i32 (i32.add (i32.const 1) (i32.const 1)))`, "extended constant"},

		// Each of these would name something that the rewriter adds.
		{`(func (global.set 0 (i64.const 1)))`, "no global 0"},
		{`(global i32 (i32.const 0)) (func (drop (global.get 1)))`, "no global 1"},
		{`(export "fuel" (global 0))`, "no global 0"},
		{`(global i64 (global.get 1))`, "no global 1"},
		{`(memory 1) (data (global.get 1) "")`, "no global 1"},
		{`(table 1 funcref) (elem (global.get 1))`, "no global 1"},
		{`(func (call 1))`, "no function 1"},
		{`(func (call 4294967295))`, "no function 4294967295"},
		{`(func (drop (ref.func 1)))`, "no function 1"},
		{`(export "refuel" (func 0))`, "no function 0"},
		{`(start 0)`, "no function 0"},
		{`(elem func 0)`, "no function 0"},
		{`(elem funcref (ref.func 0) (ref.null func))`, "no function 0"},
		{`(global funcref (ref.func 0))`, "no function 0"},
		{`(func (call 0) (br 1))`, "no label 1"},
		{`(func (call 0) (br_if 1 (i32.const 1)))`, "no label 1"},
		{`(func (call 0) (br_table 1 0 (i32.const 1)))`, "no label 1"},
		{`(func (call 0) (br_table 0 1 (i32.const 1)))`, "no label 1"},
		{`(func (drop (local.get 0)))`, "no local 0"},
	} {
		t.Run(c.want, func(t *testing.T) { wantRefusal(t, wat(t, "(module "+c.fields+")", "--enable-all"), c.want) })
	}
}

func TestRefusedBytes(t *testing.T) {
	huge := appendU32(nil, 1<<32-1)
	locals := func(n uint32) []byte { return append(appendU32([]byte{1}, n), typeI32, opEnd) }
	repeated := func(n int, code ...byte) []byte {
		return functionsOf(1, slices.Concat([]byte{0}, bytes.Repeat(code, n), []byte{opEnd})...)
	}
	for _, c := range []struct {
		module []byte
		want   string
	}{
		{nil, "this is not a WebAssembly module"},
		{[]byte("(module) ;; text"), "this is not a WebAssembly module"},
		{[]byte(magic + "\x0d\x00\x01\x00"), "it is a component, not a core module"},
		{[]byte(magic + "\x02\x00\x00\x00"), "version 2"},
		{moduleOf(section(sectionMemory, 0), section(sectionMemory, 0)), "repeated"},
		{moduleOf(section(sectionMemory, 0), section(sectionType, 0)), "out of order"},
		{moduleOf(section(99)), "unknown"},
		{moduleOf(section(sectionType, 0, 0)), "left over"},
		{moduleOf(section(sectionType, 100)), "ends too soon"},
		{moduleOf(section(sectionType, 1, 0x5f, 0)), "garbage-collected"},
		{moduleOf(section(sectionCustom, 1, 0xff)), "not UTF-8"},
		{moduleOf(section(sectionFunction, 1, 0)), "no type 0"},
		{moduleOf(section(sectionImport, 1, 0, 0, externFunction, 0)), "no type 0"},
		{moduleOf(section(sectionType, 1, typeFunction, 0, 0), section(sectionFunction, 1, 0)), "no code"},
		{moduleOf(section(sectionCode, 1, 2, 0, opEnd)), "differ in number"},
		{functionsOf(1, 0, opBlock, 1, opEnd, opEnd), "no type 1"},
		{functionsOf(1, 0, opCallIndirect, 1, 0, opEnd), "no type 1"},
		{functionsOf(1, 0, opCall, 0, opEnd, opBlock, typeEmpty, opEnd), "left over"},
		{functionsOf(1, 0, opBlock, typeEmpty, opEnd), "ends too soon"},
		{functionsOf(1, 0, opElse, opEnd), "else has no if"},
		{functionsOf(1, 0, opCall, 0x80, 0x80, 0x80, 0x80, 0x10, opEnd), "too large"},
		{functionsOf(1, 0, opI32Const, 0x80, 0x80, 0x80, 0x80, 0x08, opEnd), "too large"},
		{functionsOf(1, 0, opVector, 0x8c, 0, opEnd), "padded SIMD"},
		{functionsOf(1, 0, opVector, 0x9a, 1, opEnd), "unknown"},
		{functionsOf(1, 0, opMisc, 18, opEnd), "unknown"},
		{functionsOf(1, 0, 0xc5, opEnd), "unknown"},

		{moduleOf(section(sectionType, huge...)), "types, and the limit"},
		{moduleOf(section(sectionType, append([]byte{1, typeFunction}, huge...)...)), "parameters in a function"},
		{moduleOf(section(sectionFunction, huge...)), "functions, and the limit"},
		{moduleOf(section(sectionGlobal, huge...)), "globals, and the limit"},
		{moduleOf(section(sectionExport, huge...)), "exports, and the limit"},
		{moduleOf(section(sectionElement, huge...)), "element segments"},
		{moduleOf(section(sectionElement, append([]byte{1, elementInactive, 0}, huge...)...)), "table elements"},
		{moduleOf(section(sectionData, huge...)), "data segments"},
		{functionsOf(1, locals(maxLocals+1)...), "locals in one function"},
		{functionsOf(maxTotalLocals/maxLocals+1, locals(maxLocals)...), "locals in all"},
		{repeated(maxBodySize, opNop), "bytes of code in one function"},
		{repeated(maxNesting+1, opBlock, typeEmpty), "nested blocks"},
		{repeated(maxSteps, opReturn), "branches and calls"},
	} {
		t.Run(c.want, func(t *testing.T) { wantRefusal(t, c.module, c.want) })
	}
}

func TestPaddedNumbersAreAccepted(t *testing.T) {
	zero := []byte{0x80, 0x80, 0x80, 0x80, 0}
	module := functionsOf(1, slices.Concat(zero, []byte{opBlock}, zero, []byte{opI32Const}, zero, []byte{opBrIf}, zero,
		[]byte{opCall}, zero, []byte{opF32Const, 0, 0, 0, 0, opMisc}, zero, []byte{opDrop, opEnd, opEnd})...)
	_, err := newHost(t, wazero.NewRuntimeConfig(), 0).runtime.CompileModule(t.Context(), metered(t, module))
	check(t, err)
}

func TestStackTracesKeepTheirNames(t *testing.T) {
	module := wat(t, `(module $plugin (import "env" "double" (func $double (param i32) (result i32)))
		(func $inner (unreachable)) (func $outer (export "run") (local $secret i32) (call $inner)))`, "--debug-names")
	module = metered(t, append(module, section(sectionCustom, appendSized(nil, []byte("secret"))...)...))
	_, err := newHost(t, wazero.NewRuntimeConfig(), 0).load(t, module).ExportedFunction("run").Call(t.Context())
	if err == nil || !strings.Contains(err.Error(), "plugin.inner()\n\tplugin.outer()") {
		t.Errorf("got %v, want a trace through inner and outer", err)
	}
	if bytes.Contains(module, []byte("secret")) {
		t.Error("a local's name or a custom section was kept")
	}
}

func TestADamagedNameSectionIsDropped(t *testing.T) {
	names := section(sectionCustom, append(appendSized(nil, []byte(nameSection)), nameFunctions, 99)...)
	if got, want := metered(t, moduleOf(names)), metered(t, moduleOf()); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}
