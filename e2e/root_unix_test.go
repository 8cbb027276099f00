//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"syscall"
)

// dropRoot runs cmd as nobody if this is root, since VLC refuses to be root.
func dropRoot(cmd *exec.Cmd) {
	const nobody = 65534
	if os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
}
