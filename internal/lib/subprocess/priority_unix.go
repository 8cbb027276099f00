//go:build unix

package subprocess

import (
	"runtime"
	"syscall"
)

const backgroundNice = 10

// lowerPriority lowers the priority of the process group that pid leads, if the system
// allows it. On Linux, naming the process would reach only its first thread.
func lowerPriority(pid int) {
	_ = syscall.Setpriority(syscall.PRIO_PGRP, pid, backgroundNice)
}

// LowerThreadPriority is Options.Background for the calling thread alone. It does nothing
// on systems where the threads of a process share one nice value.
func LowerThreadPriority() {
	if runtime.GOOS == "linux" {
		_ = syscall.Setpriority(syscall.PRIO_PROCESS, 0, backgroundNice)
	}
}
