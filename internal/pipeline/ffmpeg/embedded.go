//go:build !noembed

package ffmpeg

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"

	"codeberg.org/gruf/go-ffmpreg/embed"
	"codeberg.org/gruf/go-ffmpreg/wasm"
	"github.com/tetratelabs/wazero"
)

// HasEmbedded says whether this build holds the embedded engine.
const HasEmbedded = true

const maxMemoryPages = 2 << 30 >> 16

// dropEmbedded frees the 70 MB that the engine's package unpacks at startup.
func dropEmbedded() {
	embed.Free()
	debug.FreeOSMemory()
}

// runEmbedded runs FFmpeg with the three standard streams and a clock, and with
// no files, network or environment.
func runEmbedded(cacheDir string, args []string) (int, error) {
	ctx := context.Background()
	runtime, module, err := compile(ctx, cacheDir)
	if err != nil {
		// A damaged cache must not stop the engine for good.
		stale, _ := filepath.Glob(filepath.Join(cacheDir, "wazero-*"))
		for _, dir := range stale {
			if removeErr := os.RemoveAll(dir); removeErr != nil {
				return 0, errors.Join(err, removeErr)
			}
		}
		if runtime, module, err = compile(ctx, cacheDir); err != nil {
			return 0, fmt.Errorf("compiling the embedded engine: %w", err)
		}
	}
	embed.Free()
	debug.FreeOSMemory()
	code, err := wasm.Run(ctx, runtime, module, wasm.Args{
		Name: "ffmpeg", Args: args, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr,
		Config: func(c wazero.ModuleConfig) wazero.ModuleConfig {
			return c.WithSysNanotime().WithSysWalltime().WithSysNanosleep()
		},
	})
	return int(code), err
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
