//go:build !noembed

package ffmpeg

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"runtime/debug"

	"codeberg.org/gruf/go-ffmpreg/embed"
	"codeberg.org/gruf/go-ffmpreg/wasm"
	"github.com/tetratelabs/wazero"

	"github.com/wmbridge/wmbridge/internal/lib/wasipool"
)

// HasEmbedded says whether this build holds the embedded engine.
const HasEmbedded = true

const maxMemoryPages = 2 << 30 >> 16

// dropEmbedded frees the 70 MB that the engine's package unpacks at startup.
func dropEmbedded() {
	embed.Free()
	debug.FreeOSMemory()
	dropConstants()
}

// loadEmbedded compiles FFmpeg, or reads it from the cache.
func loadEmbedded(ctx context.Context, cacheDir string) (wasipool.Program, error) {
	runtime, module, err := compile(ctx, cacheDir)
	if err != nil {
		// A damaged cache must not stop the engine for good.
		stale, _ := filepath.Glob(filepath.Join(cacheDir, "wazero-*"))
		for _, dir := range stale {
			if removeErr := os.RemoveAll(dir); removeErr != nil {
				return nil, errors.Join(err, removeErr)
			}
		}
		if runtime, module, err = compile(ctx, cacheDir); err != nil {
			return nil, fmt.Errorf("compiling the embedded engine: %w", err)
		}
	}
	dropBytecode(module)
	dropEmbedded()
	return func(ctx context.Context, args []string, configure func(wazero.ModuleConfig) wazero.ModuleConfig) (uint32, error) {
		return wasm.Run(ctx, runtime, module, wasm.Args{Name: "ffmpeg", Args: args, Config: configure})
	}, nil
}

// dropBytecode frees the bodies of a module's functions, which wazero keeps although it
// never reads them once they are compiled. It has no API for that. dropBytecode returns the
// bytes freed, which are none if wazero's fields have changed.
func dropBytecode(module wazero.CompiledModule) (freed int) {
	field := func(v reflect.Value, name string) reflect.Value {
		if v = reflect.Indirect(v); v.Kind() != reflect.Struct {
			return reflect.Value{}
		}
		return v.FieldByName(name)
	}
	functions := field(field(reflect.ValueOf(module), "module"), "CodeSection")
	if functions.Kind() != reflect.Slice {
		return 0
	}
	for i := range functions.Len() {
		if body := field(functions.Index(i), "Body"); body.IsValid() && body.Type() == reflect.TypeFor[[]byte]() {
			freed += body.Len()
			*(*[]byte)(body.Addr().UnsafePointer()) = nil
		}
	}
	return freed
}

func compile(ctx context.Context, cacheDir string) (wazero.Runtime, wazero.CompiledModule, error) {
	cache, err := wazero.NewCompilationCacheWithDir(cacheDir)
	if err != nil {
		return nil, nil, err
	}
	runtime, err := newRuntime(ctx, cache)
	if err != nil {
		return nil, nil, err
	}
	module, err := runtime.CompileModule(ctx, embed.B())
	return runtime, module, err
}

func newRuntime(ctx context.Context, cache wazero.CompilationCache) (wazero.Runtime, error) {
	return wasm.NewRuntime(ctx, wazero.NewRuntimeConfig().WithCompilationCache(cache).WithMemoryLimitPages(maxMemoryPages))
}
