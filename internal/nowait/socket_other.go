//go:build !linux

package nowait

import "net"

// forSocket leaves each player to write for itself.
func forSocket(net.Conn) Try { return nil }
