//go:build unix

package subprocess

import (
	"errors"
	"os"
	"os/exec"
	"syscall"
)

// startInGroup starts cmd in a process group of its own. That shields it from Ctrl-C, and
// lets us kill whatever a wrapper script has started.
func startInGroup(cmd *exec.Cmd) error {
	cmd.SysProcAttr.Setpgid = true
	cmd.Cancel = func() error {
		err := syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		if errors.Is(err, syscall.ESRCH) {
			return os.ErrProcessDone
		}
		return err
	}
	return cmd.Start()
}
