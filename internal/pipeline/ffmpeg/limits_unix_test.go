//go:build unix && !noembed

package ffmpeg

import (
	"math"
	"syscall"
	"testing"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/experimental"
)

// grower is (module (memory 0) (func (export "grow") (param i32) (result i32)
// (memory.grow (local.get 0)))).
const grower = "\x00asm\x01\x00\x00\x00" +
	"\x01\x06\x01\x60\x01\x7f\x01\x7f" + // types
	"\x03\x02\x01\x00" + // functions
	"\x05\x03\x01\x00\x00" + // memories
	"\x07\x08\x01\x04grow\x00\x00" + // exports
	"\x0a\x08\x01\x06\x00\x20\x00\x40\x00\x0b" // code

// addresses is a memory with no pages behind it, where wazero's own would clear 2 GiB.
type addresses []byte

func (a addresses) Reallocate(size uint64) []byte { return a[:size] }
func (addresses) Free()                           {}

func TestTheEmbeddedEngineHas2GiBOfMemory(t *testing.T) {
	check := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	space, err := syscall.Mmap(-1, 0, min(3<<30, math.MaxInt), syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	check(err)
	defer func() { check(syscall.Munmap(space)) }()
	ctx := experimental.WithMemoryAllocator(t.Context(), experimental.MemoryAllocatorFunc(func(_, _ uint64) experimental.LinearMemory {
		return addresses(space)
	}))
	cache := wazero.NewCompilationCache()
	defer cache.Close(ctx)
	runtime, err := newRuntime(ctx, cache)
	check(err)
	defer runtime.Close(ctx)
	module, err := runtime.Instantiate(ctx, []byte(grower))
	check(err)
	for _, c := range []struct {
		pages   uint64 // of 64 KiB
		granted bool
	}{{32767, true}, {1, true}, {1, false}} {
		results, err := module.ExportedFunction("grow").Call(ctx, c.pages)
		if check(err); (int32(results[0]) != -1) != c.granted {
			t.Errorf("growing by %d pages gives %d", c.pages, int32(results[0]))
		}
	}
}

// This fails if a new version of wazero has moved the bytecode, or needs it.
func TestAModuleRunsWithoutItsBytecode(t *testing.T) {
	runtime := wazero.NewRuntime(t.Context())
	defer runtime.Close(t.Context())
	compiled, err := runtime.CompileModule(t.Context(), []byte(grower))
	if err != nil {
		t.Fatal(err)
	}
	if first, again := dropBytecode(compiled), dropBytecode(compiled); first != 5 || again != 0 {
		t.Errorf("%d bytes were freed, and then %d", first, again)
	}
	module, err := runtime.InstantiateModule(t.Context(), compiled, wazero.NewModuleConfig())
	if err != nil {
		t.Fatal(err)
	}
	if _, err := module.ExportedFunction("grow").Call(t.Context(), 1); err != nil || module.Memory().Size() != 1<<16 {
		t.Errorf("growing gave %v, and %d bytes", err, module.Memory().Size())
	}
}
