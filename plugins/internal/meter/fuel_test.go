package meter

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
)

// running loads a module whose export "run" has the given body.
func running(t *testing.T, grant int32, body string) (*host, api.Module) {
	t.Helper()
	h := newHost(t, wazero.NewRuntimeConfig(), grant)
	return h, h.load(t, metered(t, wat(t, `(module (memory 1) (table 5000 funcref) (elem (i32.const 0) $run)
		(data $d "`+strings.Repeat("x", 2000)+`") (elem $e func `+strings.Repeat("$run ", 2000)+`)
		(func $run (export "run") (param $n i32) `+body+`))`)))
}

func TestTheHostCanStopEndlessWork(t *testing.T) {
	for name, body := range map[string]string{
		"br":                 `(loop (br 0))`,
		"br_if":              `(loop (br_if 0 (i32.const 1)))`,
		"br_table":           `(loop (block (br_table 0 1 (i32.const 1))))`,
		"loop with a value":  `(i32.const 1) (loop (param i32) (br 0))`,
		"outer loop":         `(loop (loop (br 1)))`,
		"inner loop":         `(loop (block (loop (br_table 1 0 2 (i32.const 1)))))`,
		"recursion":          `(call $run (i32.const 0))`,
		"indirect recursion": `(call_indirect (param i32) (i32.const 0) (i32.const 0))`,
		"denied growth":      `(loop (drop (table.grow 0 (ref.null func) (i32.const 99000))) (br 0))`,
	} {
		t.Run(name, func(t *testing.T) {
			h, guest := running(t, 200_000, body)
			h.stopAt = 4
			if _, err := guest.ExportedFunction("run").Call(t.Context(), 0); !errors.Is(err, errStopped) {
				t.Errorf("got %v, want the host's panic", err)
			}
		})
	}
}

func TestBulkOperationsPayByLengthBeforeTheyRun(t *testing.T) {
	const zeros = "(i32.const 0) (i32.const 0)"
	for _, op := range []string{
		"memory.fill " + zeros, "memory.copy " + zeros, "memory.init $d " + zeros, "table.copy " + zeros,
		"table.init $e " + zeros, "table.fill 0 (i32.const 0) (ref.null func)",
		"table.grow 0 (ref.null func) (local.get $n)) (drop) (drop",
	} {
		t.Run(strings.Fields(op)[0], func(t *testing.T) {
			h, guest := running(t, 1000, "("+op+" (local.get $n))")
			for _, step := range []struct{ length, refuels int }{{0, 1}, {600, 1}, {600, 2}, {2000, 3}} {
				if call(t, guest, "run", uint64(step.length)); h.refuels != step.refuels {
					t.Fatalf("%d refuels after a length of %d, want %d", h.refuels, step.length, step.refuels)
				}
			}
			h.stopAt = h.refuels + 1
			if _, err := guest.ExportedFunction("run").Call(t.Context(), 1<<32-1); !errors.Is(err, errStopped) {
				t.Errorf("the greatest length gave %v, want the host's panic", err)
			}
		})
	}
}

func TestGrowingMemorySpendsAllFuel(t *testing.T) {
	h, guest := running(t, 1_000_000, strings.Repeat(`(drop (memory.grow (i32.const 1)))`, 5))
	if call(t, guest, "run", 0); h.refuels != 1+5 {
		t.Errorf("%d refuels, want one on entry and one for each growth", h.refuels)
	}
}

func TestFuelFollowsTheInstructionsThatRun(t *testing.T) {
	const calls, grant, length = 1000, 10_000, 1000
	long := strings.Repeat("(nop)", length)
	for name, c := range map[string]struct {
		body        string
		least, most int // fuel for one call
	}{
		"straight":    {long, length, length + 50},
		"locals":      {"(local " + strings.Repeat("v128 ", length/2) + ")", length, length + 50},
		"then":        {"(if (i32.const 1) (then " + long + "))", length, length + 50},
		"else":        {"(if (i32.const 0) (then) (else " + long + "))", length, length + 50},
		"after loop":  {"(loop (br_if 0 (i32.const 0)))" + long, length, length + 50},
		"branched to": {"(block (block (br_table 0 1 (i32.const 1))) (return))" + long, length, length + 50},
		"short parts": {strings.Repeat("(block (br_if 0 (i32.const 0)) (nop))", length/5), length, length + 50},
		"skipped":     {"(br_if 0 (i32.const 1))" + long, 1, 50},
		"other case":  {"(loop (block (block (br_table 0 1 (i32.const 1)))" + long + "))", 1, 50},
	} {
		t.Run(name, func(t *testing.T) {
			h, guest := running(t, grant, c.body)
			for range calls {
				call(t, guest, "run", 0)
			}
			// A refuel forgives the charge that caused it.
			if low, high := (h.refuels-1)*grant/calls, h.refuels*(grant+c.most)/calls; high < c.least || low > c.most {
				t.Errorf("a call costs %d to %d, want %d to %d", low, high, c.least, c.most)
			}
		})
	}
}

func TestLongCodeAfterARecursiveCallIsCheckedOnTheWayBack(t *testing.T) {
	h, guest := running(t, 500, `(if (local.get $n) (then
		(call $run (i32.sub (local.get $n) (i32.const 1)))`+strings.Repeat("(nop)", 1000)+`))`)
	if call(t, guest, "run", 100); h.depth != 1+frameSlots {
		t.Errorf("the last refuel was at depth %d, want that of the outermost call", h.depth)
	}
}

func TestDepthCountsTheSlotsOfActiveFunctions(t *testing.T) {
	h, guest := running(t, 0, `(local i64 v128)
		(if (local.get $n) (then (call $run (i32.sub (local.get $n) (i32.const 1))) (return)))`)
	for _, n := range []int32{0, 99, 3} {
		if call(t, guest, "run", uint64(n)); h.depth != (n+1)*(4+frameSlots) {
			t.Errorf("the depth is %d at %d calls, want %d", h.depth, n+1, (n+1)*(4+frameSlots))
		}
	}
}

func TestGrowthBeyondTheLimitsIsDeniedAndReported(t *testing.T) {
	for _, maximum := range []string{"", "1000"} {
		module, err := Rewrite(wat(t, `(module (memory 1 `+maximum+`) (table 1 `+maximum+` funcref)
			(func (export "grow") (param i32) (result i32 i32)
				(memory.grow (local.get 0)) (table.grow 0 (ref.null func) (local.get 0))))`),
			Limits{MemoryPages: 3, TableSize: 4})
		check(t, err)
		h := newHost(t, wazero.NewRuntimeConfig(), 1000)
		guest := h.load(t, module)
		var got []int32
		for _, by := range []uint64{2, 1, 1} {
			for _, result := range call(t, guest, "grow", by) {
				got = append(got, api.DecodeI32(result))
			}
		}
		if want := []int32{1, 1, -1, 3, -1, -1}; !slices.Equal(got, want) {
			t.Errorf("growing gave %v, want %v", got, want)
		}
		if want := []int32{MemoryDenied, MemoryDenied, TableDenied}; !slices.Equal(h.denials, want) {
			t.Errorf("the denials are %v, want %v", h.denials, want)
		}
	}
}
