package wasipool

import (
	"context"
	"errors"
	"fmt"
	"os"
	"testing"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/imports/wasi_snapshot_preview1"
	"github.com/tetratelabs/wazero/sys"
	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

// The test program echoes its input byte by byte until that ends. After echoing one of these,
// it fails in that way.
const (
	spin  = 's'
	trap  = 't'
	hog   = 'h' // it takes memory until there is no more, and exits with the number of pages
	quit  = 'q' // it writes the byte to its standard error, and exits with 3
	waste = 'w' // it makes 64 MB of garbage in its worker, and goes on
	crash = 'c' // it makes its worker exit
)

const maxPages = 100

func sized(content string) string { return string([]byte{byte(len(content))}) + content }

// testProgram is the module. Its one iovec is at address 0, its count at 8, and its byte at 16.
func testProgram() []byte {
	const (
		read, write, exit, fault = "\x10\x00", "\x10\x01", "\x10\x02", "\x10\x03"
		iovec                    = "\x41\x00\x41\x01\x41\x08"
		theByte                  = "\x41\x10\x2d\x00\x00"
		drop, end                = "\x1a", "\x0b"
	)
	on := func(b byte, code string) string { // if (theByte == b) code
		return theByte + string([]byte{0x41, b | 0x80, 0}) + "\x46\x04\x40" + code + end
	}
	body := "\x00\x03\x40" + // no locals; loop
		"\x41\x00" + iovec + read + drop +
		"\x41\x08\x28\x02\x00\x45\x04\x40\x0f" + end + // if the count is 0, return
		"\x41\x01" + iovec + write + drop +
		on(spin, "\x03\x40\x0c\x00"+end) +
		on(trap, "\x00") +
		on(hog, "\x03\x40\x41\x01\x40\x00\x41\x7f\x47\x0d\x00"+end+"\x3f\x00"+exit) +
		on(quit, "\x41\x02"+iovec+write+drop+"\x41\x03"+exit) +
		theByte + fault +
		"\x0c\x00" + end + end
	wasi := sized(wasi_snapshot_preview1.ModuleName)
	return []byte("\x00asm\x01\x00\x00\x00" +
		"\x01" + sized("\x03\x60\x04\x7f\x7f\x7f\x7f\x01\x7f\x60\x01\x7f\x00\x60\x00\x00") + // types
		"\x02" + sized("\x04"+wasi+sized("fd_read")+"\x00\x00"+wasi+sized("fd_write")+"\x00\x00"+ // imports
		wasi+sized("proc_exit")+"\x00\x01"+sized("test")+sized("fault")+"\x00\x01") +
		"\x03" + sized("\x01\x02") + // functions
		"\x05" + sized("\x01\x00\x01") + // memories
		"\x07" + sized("\x02"+sized("_start")+"\x00\x04"+sized("memory")+"\x02\x00") + // exports
		"\x0a" + longSized("\x01"+longSized(body)) + // code
		"\x0b" + sized("\x01\x00\x41\x00\x0b"+sized("\x10\x00\x00\x00\x01"))) // data
}

func longSized(content string) string {
	return string([]byte{byte(len(content)) | 0x80, byte(len(content) >> 7)}) + content
}

var garbage []byte

func fault(b uint32) {
	switch b {
	case waste:
		garbage = make([]byte, 64<<20)
		for i := 0; i < len(garbage); i += os.Getpagesize() {
			garbage[i] = 1
		}
		garbage = nil
	case crash:
		os.Exit(2)
	}
}

func serveTestProgram(ctx context.Context) error {
	runtime := wazero.NewRuntimeWithConfig(ctx, wazero.NewRuntimeConfig().WithMemoryLimitPages(maxPages))
	wasi_snapshot_preview1.MustInstantiate(ctx, runtime)
	if _, err := runtime.NewHostModuleBuilder("test").NewFunctionBuilder().WithFunc(fault).Export("fault").Instantiate(ctx); err != nil {
		return err
	}
	module, err := runtime.CompileModule(ctx, testProgram())
	if err != nil {
		return err
	}
	return Serve(func(ctx context.Context, _ []string, configure func(wazero.ModuleConfig) wazero.ModuleConfig) (uint32, error) {
		instance, err := runtime.InstantiateModule(ctx, module, configure(wazero.NewModuleConfig()))
		if exit, ok := errors.AsType[*sys.ExitError](err); ok {
			return exit.ExitCode(), nil
		} else if err != nil {
			return 0, err
		}
		return 0, instance.Close(ctx)
	})
}

// The test binary is a worker when its first argument is one of these.
const (
	workerCommand = "worker"
	brokenCommand = "broken"
)

func TestMain(m *testing.M) {
	var err error
	switch os.Args[min(1, len(os.Args)-1)] {
	case workerCommand:
		err = serveTestProgram(context.Background())
	case brokenCommand:
		err = errors.New("out of cheese")
	default:
		awake.Start()
		goleak.VerifyTestMain(m, goleak.IgnoreCurrent())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
