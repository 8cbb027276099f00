package meter

import (
	"bytes"
	"slices"
	"testing"
)

func TestAModuleIsTakenUpToEachLimit(t *testing.T) {
	list := func(id byte, n uint32, item ...byte) []byte {
		return moduleOf(section(id, append(appendU32(nil, n), bytes.Repeat(item, int(n))...)...))
	}
	locals := func(n uint32) []byte { return append(appendU32([]byte{1}, n), typeI32, opEnd) }
	const funcref = 0x70
	for want, c := range map[string]struct {
		limit  uint32
		module func(n uint32) []byte
	}{
		"functions, and the limit": {1_000_000, func(n uint32) []byte { return functionsOf(n, 0, opEnd) }},
		"locals in one function":   {50_000, func(n uint32) []byte { return functionsOf(1, locals(n)...) }},
		"globals, and the limit":   {1000, func(n uint32) []byte { return list(sectionGlobal, n, typeI32, 0, opI32Const, 0, opEnd) }},
		"tables, and the limit":    {4, func(n uint32) []byte { return list(sectionTable, n, funcref, 0, 1) }},
		"bytes of code in one function": {8 << 20, func(n uint32) []byte {
			constant, code := []byte{opF32Const, 0, 0, 0, 0, opDrop}, int(n)-2
			return functionsOf(1, slices.Concat([]byte{0}, bytes.Repeat(constant, code/6), bytes.Repeat([]byte{opNop}, code%6), []byte{opEnd})...)
		}},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := Rewrite(c.module(c.limit), roomy)
			check(t, err)
			wantRefusal(t, c.module(c.limit+1), want)
		})
	}
}
