//go:build unix && !linux

package subprocess

import (
	"os/exec"
	"syscall"
)

// startTied starts cmd. These systems can't kill a child with its parent, so a
// child ends when it finds its pipes closed.
func startTied(cmd *exec.Cmd) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{}
	return startInGroup(cmd)
}
