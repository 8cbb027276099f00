package scaffold

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/wmbridge/wmbridge/sdk"
)

const installClang = `run "apt install clang lld", or "brew install llvm lld" and put them on PATH`

func (b build) compileC(ctx context.Context) (string, error) {
	clang, err := b.findClang(ctx)
	if err != nil {
		return "", err
	}
	// The project's own copy of the SDK takes precedence. This copy is for
	// projects that have none.
	if err := copyTree(b.scratch, sdk.Sources, sdkFolders[C].from, false); err != nil {
		return "", err
	}
	module := filepath.Join(b.scratch, "plugin.wasm")
	args := []string{
		"--target=wasm32", "-O2", "-Wall", "-Wextra", "-ffreestanding", "-nostdlib",
		"-mbulk-memory", // copies and fills become instructions, in place of calls to a libc
		"-Isdk", "-I" + b.scratch,
		"-Wl,--no-entry,--strip-all",
		"-Wl,--stack-first", // an overflow traps, and does not overwrite data
		"-o", module,
	}
	for _, name := range filesEndingIn(b.dir, ".c") {
		if !strings.HasSuffix(name, "_test.c") {
			args = append(args, "./"+name)
		}
	}
	return module, run(b.command(ctx, clang, args...))
}

func (b build) findClang(ctx context.Context) (string, error) {
	clang, err := exec.LookPath("clang")
	if err != nil {
		return "", fmt.Errorf("%w: clang is not on PATH; %s", ErrNoToolchain, installClang)
	}
	cmd := b.command(ctx, clang, "--target=wasm32", "-print-prog-name=wasm-ld")
	cmd.Stdout = nil
	linker, err := cmd.Output()
	if err == nil {
		_, err = exec.LookPath(strings.TrimSpace(string(linker)))
	}
	if err != nil {
		return "", fmt.Errorf("%w: clang has no WebAssembly linker; %s", ErrNoToolchain, installClang)
	}
	return clang, nil
}
