//go:build !linux && !darwin

package testkit

import (
	"testing"
	"time"
)

// Suspend skips the test on this system.
func Suspend(t testing.TB, _ time.Duration) { t.Skip("needs SIGSTOP") }

// FillDisk skips the test on this system.
func FillDisk(t testing.TB, _ int) (free func()) {
	t.Skip("needs RLIMIT_FSIZE")
	return nil
}
