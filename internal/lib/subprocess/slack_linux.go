package subprocess

import (
	"time"

	"golang.org/x/sys/unix"
)

// setTimerSlack sets the timer slack of the calling thread, which its children inherit. Zero
// restores the default.
func setTimerSlack(slack time.Duration) {
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(slack), 0, 0, 0)
}
