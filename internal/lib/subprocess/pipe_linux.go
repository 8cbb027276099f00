package subprocess

import (
	"os"

	"golang.org/x/sys/unix"
)

// largePipe is the most that Linux grants by default.
const largePipe = 1 << 20

// EnlargePipe asks for a large buffer. A pipe that is refused one still works.
func EnlargePipe(pipe *os.File) {
	if raw, err := pipe.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, largePipe) })
	}
}
