package subprocess

import (
	"os/exec"
	"syscall"
)

// startTied starts cmd so that the kernel kills it when this program dies.
func startTied(cmd *exec.Cmd) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return startInGroup(cmd)
}
