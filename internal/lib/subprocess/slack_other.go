//go:build !linux

package subprocess

import "time"

func setTimerSlack(time.Duration) {}
