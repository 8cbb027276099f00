// Package filelock takes advisory locks on open files, on Unix and Windows.
package filelock

import (
	"errors"
	"os"
)

// ErrLocked means that another handle holds the lock, in this process or another.
var ErrLocked = errors.New("the file is being written")

// TryLock takes f's lock until Unlock or the end of the process. It does not wait:
// if the lock is held, it returns ErrLocked. A locked file can still be read.
func TryLock(f *os.File) error { return tryLock(f) }

// Unlock releases the lock that f holds, if any.
func Unlock(f *os.File) { unlock(f) }
