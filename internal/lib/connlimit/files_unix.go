//go:build unix

package connlimit

import (
	"math"
	"syscall"
)

// OpenFiles returns how many files and sockets the process may have open. Go has
// already raised that to the hard limit.
func OpenFiles() int {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil || limit.Cur > math.MaxInt32 {
		return math.MaxInt32
	}
	return int(limit.Cur)
}
