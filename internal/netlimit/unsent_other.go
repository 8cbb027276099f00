//go:build !linux && !darwin

package netlimit

import "net"

// limitUnsent has no counterpart on this system.
func limitUnsent(*net.TCPConn) {}
