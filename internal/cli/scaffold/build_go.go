package scaffold

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
)

func (b build) compileGo(ctx context.Context) (string, error) {
	tool, err := exec.LookPath("go")
	if err != nil {
		return "", fmt.Errorf(`%w: go is not on PATH; install it from https://go.dev/dl/, `+
			`or with "brew install go" or "winget install GoLang.Go"`, ErrNoToolchain)
	}
	module := filepath.Join(b.scratch, "plugin.wasm")
	cmd := b.command(ctx, tool, "build", "-buildmode=c-shared", "-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-o", module, ".")
	cmd.Env = append(cmd.Environ(), "GOOS=wasip1", "GOARCH=wasm", "CGO_ENABLED=0", "GOWORK=off")
	return module, run(cmd)
}
