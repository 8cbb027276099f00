package plugins

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"

	"github.com/wmbridge/wmbridge/plugins/internal/meter"
)

const (
	pageSize      = 64 << 10
	maxCacheFiles = 64
)

// code is a compiled module. It has its own runtime, so that the garbage
// collector frees both when nothing uses them.
type code struct {
	runtime wazero.Runtime
	module  wazero.CompiledModule
}

// signature is a function's type with one letter per value: i for i32, I for i64
// and F for f64. A colon separates the parameters from the results.
type signature string

var valueLetters = map[api.ValueType]byte{api.ValueTypeI32: 'i', api.ValueTypeI64: 'I', api.ValueTypeF64: 'F'}

func signatureOf(f api.FunctionDefinition) signature {
	var s []byte
	for _, types := range [][]api.ValueType{f.ParamTypes(), f.ResultTypes()} {
		for _, t := range types {
			s = append(s, max(valueLetters[t], '?'))
		}
		s = append(s, ':')
	}
	return signature(s[:len(s)-1])
}

func (s signature) String() string {
	spell := func(letters string) string {
		names := strings.NewReplacer("i", "i32, ", "I", "i64, ", "F", "f64, ", "?", "?, ").Replace(letters)
		return "(" + strings.TrimSuffix(names, ", ") + ")"
	}
	params, results, _ := strings.Cut(string(s), ":")
	return spell(params) + " -> " + spell(results)
}

var exports = []struct {
	name      string
	signature signature
	needed    bool
}{
	{"abi_version", ":i", true}, {"wants", ":i", true}, {"buffer", "i:i", true}, {"on_packet", "i:i", true},
	{"_initialize", ":", false}, {"on_init", ":", false}, {"on_tracks", "iii:", false}, {"on_flush", ":", false},
}

func compile(ctx context.Context, module []byte, memoryLimit int, cacheDir string) (*code, error) {
	// The stage is not known yet, so leave room for pictures. guestMemory holds each
	// instance to its own limit.
	pages, extra := uint32(memoryLimit/pageSize), uint32(pictureRoom(maxPixels)/pageSize)
	metered, err := meter.Rewrite(module, meter.Limits{MemoryPages: pages, ExtraPages: extra, TableSize: maxTableSize})
	if err != nil {
		return nil, err
	}
	config := wazero.NewRuntimeConfig().WithMemoryLimitPages(pages + extra)
	var c *code
	if cacheDir != "" {
		if cache, err := wazero.NewCompilationCacheWithDir(cacheDir); err == nil {
			c, _ = compileWith(ctx, config.WithCompilationCache(cache), metered)
		}
	}
	// A cache that is damaged or can't be written must not stop a plugin.
	if c == nil {
		if c, err = compileWith(ctx, config, metered); err != nil {
			return nil, fmt.Errorf("it is not valid WebAssembly: %w", err)
		}
	}
	if err := c.checkExports(); err != nil {
		return nil, err
	}
	return c, c.link(ctx)
}

func compileWith(ctx context.Context, config wazero.RuntimeConfig, metered []byte) (c *code, err error) {
	defer func() {
		// wazero's compiler may panic on an unusual but valid module.
		if failure := recover(); failure != nil {
			c, err = nil, fmt.Errorf("the compiler failed: %v", failure)
		}
	}()
	c = &code{runtime: wazero.NewRuntimeWithConfig(ctx, config)}
	if c.module, err = c.runtime.CompileModule(ctx, metered); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *code) checkExports() error {
	var missing []string
	if c.module.ExportedMemories()["memory"] == nil {
		missing = append(missing, "memory")
	}
	functions := c.module.ExportedFunctions()
	for _, e := range exports {
		if f := functions[e.name]; f == nil && e.needed {
			missing = append(missing, e.name)
		} else if f != nil && signatureOf(f) != e.signature {
			return fmt.Errorf("its export %s is %v, and must be %v", e.name, signatureOf(f), e.signature)
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("it does not export %s, which every plugin must", strings.Join(missing, ", "))
	}
	return nil
}

// link provides the host functions that the module imports, and no others.
func (c *code) link(ctx context.Context) error {
	builders := make(map[string]wazero.HostModuleBuilder)
	for _, f := range c.module.ImportedFunctions() {
		module, name, _ := f.Import()
		own, ok := findImport(module, name, signatureOf(f))
		if !ok && networkImport.MatchString(module+" "+name) {
			return fmt.Errorf("it imports %.60q from %.60q, and %s", name, module, noNetwork)
		}
		if !ok {
			return fmt.Errorf("it imports %.60q from %.60q, which the sandbox does not offer", name, module)
		}
		if signatureOf(f) != own.signature {
			return fmt.Errorf("it imports %s as %v, and that is %v", name, signatureOf(f), own.signature)
		}
		if builders[module] == nil {
			builders[module] = c.runtime.NewHostModuleBuilder(module)
		}
		builders[module].NewFunctionBuilder().WithGoModuleFunction(own, f.ParamTypes(), f.ResultTypes()).Export(name)
	}
	for _, builder := range builders {
		if _, err := builder.Instantiate(ctx); err != nil {
			return err
		}
	}
	return nil
}

// pruneCache deletes all but the newest maxCacheFiles compiled modules. Each
// build of a plugin adds one.
func pruneCache(dir string) {
	if dir == "" {
		return
	}
	paths, _ := filepath.Glob(filepath.Join(dir, "wazero-*", "*"))
	written := make(map[string]time.Time)
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			written[path] = info.ModTime()
		}
	}
	slices.SortFunc(paths, func(a, b string) int { return written[b].Compare(written[a]) })
	for _, path := range paths[min(len(paths), maxCacheFiles):] {
		os.Remove(path)
	}
}
