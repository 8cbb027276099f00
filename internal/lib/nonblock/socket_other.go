//go:build !linux

package nonblock

import (
	"io"
	"net"
	"syscall"
)

// socket is never open here, which leaves each player to write for itself.
type socket struct{ raw syscall.RawConn }

func (*socket) open(net.Conn) bool { return false }
func (*socket) try([]byte) int     { return 0 }

// NewReader returns conn.
func NewReader(conn net.Conn) io.Reader { return conn }
