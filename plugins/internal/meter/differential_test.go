package meter

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
)

// A pair is one module as it was and as it is metered.
type pair struct{ plain, metered api.Module }

func loadPair(t *testing.T, h *host, module []byte) pair {
	t.Helper()
	return pair{h.load(t, module), h.load(t, metered(t, module))}
}

// agree calls both modules, and compares the results or traps and then the memory. It reports whether they returned.
func (p pair) agree(t *testing.T, export string, arg uint64) bool {
	t.Helper()
	outcome := func(guest api.Module) (string, bool) {
		f := guest.ExportedFunction(export)
		results, err := f.Call(t.Context(), arg)
		if err != nil {
			trap, _, _ := strings.Cut(err.Error(), "\n")
			return trap, false
		}
		for i, resultType := range f.Definition().ResultTypes() {
			if resultType == api.ValueTypeI32 || resultType == api.ValueTypeF32 {
				results[i] = uint64(uint32(results[i])) // the upper half is undefined
			}
		}
		return fmt.Sprint(results), true
	}
	want, returned := outcome(p.plain)
	if got, _ := outcome(p.metered); got != want {
		t.Fatalf("%s(%d) gives %s when metered, want %s", export, arg, got, want)
	}
	if !bytes.Equal(memoryOf(p.plain), memoryOf(p.metered)) {
		t.Fatalf("the memory differs after %s(%d)", export, arg)
	}
	return returned
}

func memoryOf(guest api.Module) []byte {
	content, _ := guest.Memory().Read(0, guest.Memory().Size())
	return content
}

func TestGeneratedProgramsComputeTheSame(t *testing.T) {
	const seeds uint64 = 100
	h := newHost(t, wazero.NewRuntimeConfig(), 0)
	outcomes := map[bool]int{}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			h.grant = []int32{0, 100, 1_000_000}[seed%3]
			// The probe shows the depth at rest, whenever the fuel is spent.
			text := strings.TrimSuffix(generate(seed), ")") + `(func (export "probe") (drop (memory.grow (i32.const 0)))))`
			p := loadPair(t, h, wat(t, text))
			var rest int32
			for i := range uint64(5 * generatedFunctions) {
				returned := p.agree(t, fmt.Sprint("f", i%generatedFunctions), i*2654435761%(1<<32))
				outcomes[returned]++
				call(t, p.metered, "probe")
				if returned && h.depth != rest {
					t.Fatalf("call %d left the depth at %d, want %d", i, h.depth, rest)
				}
				rest = h.depth
			}
		})
	}
	if outcomes[false] == 0 || outcomes[true] < outcomes[false] {
		t.Errorf("%d calls returned and %d trapped, want some traps and more returns", outcomes[true], outcomes[false])
	}
}

func formsText(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile("testdata/forms.wat")
	check(t, err)
	return string(text)
}

func TestEveryFormComputesTheSame(t *testing.T) {
	for _, flag := range []string{"--debug-names", "--no-canonicalize-leb128s"} {
		t.Run(flag, func(t *testing.T) {
			p := loadPair(t, newHost(t, wazero.NewRuntimeConfig(), 10), wat(t, formsText(t), flag))
			exports := slices.Sorted(maps.Keys(p.plain.ExportedFunctionDefinitions()))
			returned := map[string]bool{}
			for _, arg := range []uint64{0, 1, 2, 3, 4, 5, 7, 1000, 1<<32 - 1} {
				for _, export := range exports {
					if p.agree(t, export, arg) {
						returned[export] = true
					}
				}
			}
			if len(returned) != len(exports) {
				t.Errorf("of %v, only %v ever returned", exports, returned)
			}
			if got := p.metered.ExportedGlobal("count").Get(); got != 7 {
				t.Errorf("the start function left %d, want 7", got)
			}
		})
	}
}
