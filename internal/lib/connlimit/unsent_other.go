//go:build !linux && !darwin

package connlimit

import "net"

// limitUnsent has no counterpart on this system.
func limitUnsent(*net.TCPConn) {}
