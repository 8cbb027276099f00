//go:build unix

package library

import (
	"os"

	"golang.org/x/sys/unix"
)

// changeTime returns a file's ctime in nanoseconds, or 0 if it is unknown.
func changeTime(f *os.File) int64 {
	var stat unix.Stat_t
	if unix.Fstat(int(f.Fd()), &stat) != nil {
		return 0
	}
	return stat.Ctim.Nano()
}
