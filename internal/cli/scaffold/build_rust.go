package scaffold

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const rustTarget = "wasm32-unknown-unknown"

func (b build) compileRust(ctx context.Context) (string, error) {
	cargo, rustc, err := b.findRust(ctx)
	if err != nil {
		return "", err
	}
	var report bytes.Buffer
	cmd := b.command(ctx, cargo, "build", "--release", "--target", rustTarget, "--message-format=json-render-diagnostics")
	cmd.Env = append(cmd.Environ(), "RUSTC="+rustc) // else cargo takes the first on PATH
	cmd.Stdout = &report
	if err := run(cmd); err != nil {
		return "", err
	}
	// The project is built after its dependencies, so its module comes last.
	var module string
	for line := range bytes.Lines(report.Bytes()) {
		var artifact struct{ Filenames []string }
		if json.Unmarshal(line, &artifact) != nil {
			continue
		}
		for _, name := range artifact.Filenames {
			if filepath.Ext(name) == ".wasm" {
				module = name
			}
		}
	}
	if module == "" {
		return "", errors.New(`cargo made no module: Cargo.toml needs crate-type = ["cdylib"] under [lib]`)
	}
	return module, nil
}

// findRust returns the first toolchain on PATH that has the target. A machine
// often has both rustup's and the system's.
func (b build) findRust(ctx context.Context) (cargo, rustc string, err error) {
	for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
		if !filepath.IsAbs(dir) {
			continue
		}
		if cargo, err = exec.LookPath(filepath.Join(dir, "cargo")); err != nil {
			continue
		}
		if rustc, err = exec.LookPath(filepath.Join(dir, "rustc")); err != nil {
			continue
		}
		cmd := b.command(ctx, rustc, "--print", "target-libdir", "--target", rustTarget)
		cmd.Stdout, cmd.Stderr = nil, nil
		if libraries, err := cmd.Output(); err == nil && len(filesEndingIn(strings.TrimSpace(string(libraries)), ".rlib")) > 0 {
			return cargo, rustc, nil
		}
	}
	return "", "", fmt.Errorf(`%w: no Rust on PATH has the WebAssembly target; run "rustup target add %s", `+
		`or "apt install cargo libstd-rust-dev-wasm32 lld"`, ErrNoToolchain, rustTarget)
}
