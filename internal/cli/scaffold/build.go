package scaffold

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// ErrNoToolchain is wrapped by the error of a build that lacks its compiler.
var ErrNoToolchain = errors.New("missing toolchain")

// build is one compilation.
type build struct {
	dir     string // the project
	scratch string // a folder that is removed afterwards
	log     io.Writer
}

// Build compiles the project in dir, detecting its language from its files. The
// compiler's messages go to log or, if that is nil, into the error. The output
// is replaced atomically, and only if the build succeeds.
func Build(ctx context.Context, dir, output string, log io.Writer) error {
	compile, err := chooseCompiler(dir)
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "wmbridge-build-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	var messages bytes.Buffer
	if log == nil {
		log = &messages
	}
	module, err := compile(build{dir: dir, scratch: scratch, log: log}, ctx)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		return fmt.Errorf("building %s: %w%s", dir, err, strings.TrimRight("\n"+messages.String(), "\n"))
	}
	if err := replace(output, module); err != nil {
		return fmt.Errorf("writing %s: %w", output, err)
	}
	return nil
}

// compiler compiles a project, and returns the path of the module.
type compiler func(build, context.Context) (string, error)

func chooseCompiler(dir string) (compiler, error) {
	if _, err := os.ReadDir(dir); err != nil {
		return nil, err
	}
	switch {
	case len(filesEndingIn(dir, "Cargo.toml")) > 0:
		return build.compileRust, nil
	case len(filesEndingIn(dir, ".go")) > 0:
		return build.compileGo, nil
	case len(filesEndingIn(dir, ".c")) > 0:
		return build.compileC, nil
	}
	return nil, fmt.Errorf(`%s has no Cargo.toml, .go or .c file: "wmbridge plugin new" starts a project`, dir)
}

// filesEndingIn lists the files in dir with a suffix. It avoids Glob, since the
// folder's name may contain wildcards.
func filesEndingIn(dir, suffix string) []string {
	entries, _ := os.ReadDir(dir) // what can't be read has no files
	var names []string
	for _, e := range entries {
		if !e.IsDir() && strings.HasSuffix(e.Name(), suffix) {
			names = append(names, e.Name())
		}
	}
	return names
}

// command prepares a tool to run in the project.
func (b build) command(ctx context.Context, tool string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, tool, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = b.dir, b.log, b.log
	cmd.WaitDelay = time.Second // its children may outlive it and hold the pipes
	return cmd
}

func run(cmd *exec.Cmd) error {
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w", filepath.Base(cmd.Path), err)
	}
	return nil
}

// replace copies module to output atomically, so that a server that watches
// output never reads half of it.
func replace(output, module string) error {
	content, err := os.ReadFile(module)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(output), 0o777); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(output), ".wmbridge-build-")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(content)
	// The server may run as another user.
	if err := errors.Join(err, f.Chmod(0o644), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), output)
}
