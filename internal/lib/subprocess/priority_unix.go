//go:build unix

package subprocess

import "syscall"

const backgroundNice = 10

// lowerPriority lowers the priority of the process group that pid leads, if the system
// allows it. On Linux, naming the process would reach only its first thread.
func lowerPriority(pid int) {
	_ = syscall.Setpriority(syscall.PRIO_PGRP, pid, backgroundNice)
}
