package meter

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// A generator writes random programs in the text format. They always end, since each loop has a counter and a
// function calls only those before it. They trap now and then.
type generator struct {
	*rand.Rand
	results []int // how many i32 each finished function returns
	labels  []int // how many i32 each open label takes, or -1 for a loop
}

const generatedFunctions = 6

func generate(seed uint64) string {
	g := generator{Rand: rand.New(rand.NewPCG(seed, 0))}
	text := `(import "env" "double" (func $double (param i32) (result i32)))
		(memory (export "memory") 1 4) (global $g (mut i32) (i32.const 1))`
	var table, functions strings.Builder
	for i := range generatedFunctions {
		n := g.IntN(4)
		g.labels = []int{n}
		fmt.Fprintf(&table, " $f%d", i)
		fmt.Fprintf(&functions, "(func $f%d (export \"f%[1]d\") (param i32) %s (local %s) %s %s)\n",
			i, resultList(n), strings.Repeat("i32 ", 8), g.statements(3), g.values(n))
		g.results = append(g.results, n)
	}
	return fmt.Sprintf("(module %s (table funcref (elem%s))\n%s)", text, &table, &functions)
}

func resultList(n int) string { return "(result" + strings.Repeat(" i32", n) + ")" }

func (g *generator) values(n int) string {
	var out strings.Builder
	for range n {
		out.WriteString(g.value(2))
	}
	return out.String()
}

func (g *generator) masked(mask int) string {
	return fmt.Sprintf("(i32.and %s (i32.const %d))", g.value(1), mask)
}

func (g *generator) value(depth int) string {
	switch choice := g.IntN(4 + 5*min(depth, 1)); choice {
	case 0:
		return fmt.Sprintf("(i32.const %d)", int32(g.Uint32())>>g.IntN(32))
	case 1:
		return "(global.get $g)"
	case 2, 3:
		return fmt.Sprintf("(local.get %d)", g.IntN(3))
	case 4:
		return fmt.Sprintf("(i32.load (i32.and %s (i32.const 255)))", g.value(depth-1))
	case 5:
		return fmt.Sprintf("(call $double %s)", g.value(depth-1))
	default:
		ops := []string{"add", "sub", "mul", "xor", "rotl", "lt_s", "shr_u", "add", "xor", "rem_u"}
		return fmt.Sprintf("(i32.%s %s %s)", ops[g.IntN(len(ops))], g.value(depth-1), g.value(depth-1))
	}
}

func (g *generator) statements(depth int) string {
	var out strings.Builder
	for range 1 + g.IntN(5) {
		if depth > 0 && g.IntN(2) == 0 {
			out.WriteString(g.compound(depth))
		} else {
			out.WriteString(g.simple())
		}
	}
	return out.String()
}

// within writes the inside of a block whose label takes n values.
func (g *generator) within(n, depth int) string {
	g.labels = append(g.labels, n)
	defer func() { g.labels = g.labels[:len(g.labels)-1] }()
	return g.statements(depth-1) + g.values(max(n, 0))
}

// consume mixes n values from the stack into the global.
func consume(n int) string {
	return strings.Repeat("(global.get $g) (i32.add) (global.set $g)", n)
}

func (g *generator) compound(depth int) string {
	n := g.IntN(3)
	switch g.IntN(3) {
	case 0:
		return fmt.Sprintf("(block %s %s) %s", resultList(n), g.within(n, depth), consume(n))
	case 1:
		return fmt.Sprintf("(if %s %s (then %s) (else %s)) %s",
			resultList(n), g.masked(1), g.within(n, depth), g.within(n, depth), consume(n))
	default:
		return fmt.Sprintf(`(local.set %d (i32.const %d))
			(loop %s (br_if 0 (local.tee %[1]d (i32.sub (local.get %[1]d) (i32.const 1)))))`,
			3+depth, 1+g.IntN(3), g.within(-1, depth))
	}
}

func (g *generator) simple() string {
	switch choice := g.IntN(12); {
	case choice < 3:
		return g.branch()
	case choice < 5 && len(g.results) > 0:
		f := g.IntN(len(g.results))
		if choice == 3 {
			return fmt.Sprintf("(call $f%d %s) %s", f, g.value(1), consume(g.results[f]))
		}
		return fmt.Sprintf("(call_indirect (param i32) %s %s (i32.const %d)) %s",
			resultList(g.results[f]), g.value(1), f, consume(g.results[f]))
	case choice == 5:
		return fmt.Sprintf("(i32.store %s %s)", g.masked(255), g.value(2))
	case choice == 6:
		op := []string{"fill", "copy"}[g.IntN(2)]
		return fmt.Sprintf("(memory.%s %s %s %s)", op, g.masked(255), g.masked(511), g.masked(63))
	case choice == 7:
		return fmt.Sprintf("(memory.grow %s) %s", g.masked(1), consume(1))
	case choice == 8:
		return strings.Repeat("(nop)", g.IntN(2*maxAdvance))
	default:
		return fmt.Sprintf("(local.set %d %s)", g.IntN(3), g.value(3))
	}
}

// label picks an open label that takes n values.
func (g *generator) label(n int) int {
	for {
		if i := g.IntN(len(g.labels)); g.labels[i] == n {
			return len(g.labels) - 1 - i
		}
	}
}

func (g *generator) branch() string {
	n := g.labels[g.IntN(len(g.labels))]
	if n < 0 {
		return fmt.Sprintf("(if (i32.eqz %s) (then (return %s)))", g.masked(3), g.values(g.labels[0]))
	}
	switch g.IntN(6) {
	case 0:
		return fmt.Sprintf("(br %d %s)", g.label(n), g.values(n))
	case 1:
		return fmt.Sprintf("(br_table %d %d %d %s %s)", g.label(n), g.label(n), g.label(n), g.values(n), g.masked(3))
	default:
		return fmt.Sprintf("(br_if %d %s %s) %s", g.label(n), g.values(n), g.masked(1), consume(n))
	}
}
