//go:build linux || darwin

package testkit

import (
	"fmt"
	"os"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// Suspend stops the process by SIGSTOP for d. It returns a moment after the process
// has resumed, so that the timers that ran out meanwhile have fired. It needs
// InOwnProcess.
func Suspend(t testing.TB, d time.Duration) {
	t.Helper()
	needOwnProcess(t)
	Run(t, "sh", "-c", fmt.Sprintf("kill -STOP %[1]d; sleep %.3[2]f; kill -CONT %[1]d; sleep 0.1", os.Getpid(), d.Seconds()))
}

// FillDisk lets no file grow beyond size bytes, until free is called. As on a full
// disk, a write stores the part that fits and then fails. It needs InOwnProcess.
func FillDisk(t testing.TB, size int) (free func()) {
	t.Helper()
	needOwnProcess(t)
	var before unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_FSIZE, &before); err != nil {
		t.Fatal(err)
	}
	set := func(limit unix.Rlimit) {
		if err := unix.Setrlimit(unix.RLIMIT_FSIZE, &limit); err != nil {
			t.Fatal(err)
		}
	}
	set(unix.Rlimit{Cur: uint64(size), Max: before.Max})
	free = sync.OnceFunc(func() { set(before) })
	t.Cleanup(free)
	return free
}

func needOwnProcess(t testing.TB) {
	t.Helper()
	if os.Getenv(ownProcess) == "" {
		t.Fatal("this fault would hit other tests: use InOwnProcess")
	}
}
