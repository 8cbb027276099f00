package meter

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/imports/wasi_snapshot_preview1"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

var (
	roomy      = Limits{MemoryPages: 1024, TableSize: 100_000}
	errStopped = errors.New("stopped by the host")
)

// A host runs guests, and records their calls of refuel.
type host struct {
	runtime wazero.Runtime
	grant   int32
	stopAt  int // the call of refuel that panics, if not zero

	refuels int
	depth   int32 // at the latest
	denials []int32
}

func newHost(t testing.TB, config wazero.RuntimeConfig, grant int32) *host {
	t.Helper()
	h := &host{runtime: wazero.NewRuntimeWithConfig(t.Context(), config), grant: grant}
	t.Cleanup(func() { h.runtime.Close(context.WithoutCancel(t.Context())) })
	i32 := []api.ValueType{api.ValueTypeI32}
	_, err := h.runtime.NewHostModuleBuilder(HostModule).NewFunctionBuilder().
		WithGoFunction(api.GoFunc(h.refuel), i32, i32).Export(HostFunction).Instantiate(t.Context())
	check(t, err)
	_, err = h.runtime.NewHostModuleBuilder("env").NewFunctionBuilder().
		WithGoFunction(api.GoFunc(func(_ context.Context, stack []uint64) { stack[0] = uint64(uint32(stack[0]) * 2) }), i32, i32).
		Export("double").Instantiate(t.Context())
	check(t, err)
	return h
}

func (h *host) refuel(_ context.Context, stack []uint64) {
	if arg := api.DecodeI32(stack[0]); arg < 0 {
		h.denials = append(h.denials, arg)
	} else {
		h.depth = arg
		if h.refuels++; h.refuels == h.stopAt {
			panic(errStopped)
		}
	}
	stack[0] = api.EncodeI32(h.grant)
}

func (h *host) withWASI(t testing.TB) *host {
	t.Helper()
	_, err := wasi_snapshot_preview1.Instantiate(t.Context(), h.runtime)
	check(t, err)
	return h
}

func (h *host) load(t testing.TB, module []byte) api.Module {
	t.Helper()
	config := wazero.NewModuleConfig().WithName("").WithStartFunctions("_initialize")
	guest, err := h.runtime.InstantiateWithConfig(t.Context(), module, config)
	check(t, err)
	return guest
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func call(t testing.TB, guest api.Module, name string, args ...uint64) []uint64 {
	t.Helper()
	results, err := guest.ExportedFunction(name).Call(t.Context(), args...)
	check(t, err)
	return results
}

func metered(t testing.TB, module []byte) []byte {
	t.Helper()
	out, err := Rewrite(module, roomy)
	check(t, err)
	return out
}

// build runs a compiler that takes its output as "-o FILE" before its source.
func build(t testing.TB, env []string, source, tool string, args ...string) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), "guest.wasm")
	cmd := exec.CommandContext(t.Context(), testkit.Tool(t, tool), append(args, "-o", path, source)...)
	cmd.Env = append(os.Environ(), env...)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", tool, err, output)
	}
	module, err := os.ReadFile(path)
	check(t, err)
	return module
}

// wat assembles text with no validation, so that it can be invalid.
func wat(t testing.TB, text string, flags ...string) []byte {
	t.Helper()
	return build(t, nil, testkit.WriteFile(t, "guest.wat", []byte(text)), "wat2wasm", append(flags, "--no-check")...)
}

func goGuest(t testing.TB) []byte {
	t.Helper()
	env := []string{"GOOS=wasip1", "GOARCH=wasm", "CGO_ENABLED=0"}
	return build(t, env, "./testdata/goguest", "go", "build", "-buildmode=c-shared", "-buildvcs=false")
}

func cGuest(t testing.TB) []byte {
	t.Helper()
	testkit.Tool(t, "wasm-ld")
	return build(t, nil, "testdata/guest.c", "clang", "--target=wasm32", "-O2", "-Wall", "-Wextra", "-Werror",
		"-nostdlib", "-Wl,--no-entry", "-mbulk-memory", "-msimd128", "-msign-ext", "-mnontrapping-fptoint")
}

var compiledGuests = []struct {
	name  string
	build func(testing.TB) []byte
}{{"Go", goGuest}, {"C", cGuest}}
