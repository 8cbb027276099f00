//go:build !linux

package nonblock

import (
	"io"
	"net"
	"os"
	"syscall"
)

// socket never opens on these systems, so each player's goroutine does its own writes.
type socket struct{ raw syscall.RawConn }

func (*socket) open(net.Conn) bool { return false }
func (*socket) try([]byte) int     { return 0 }

// NewReader returns conn.
func NewReader(conn net.Conn) io.Reader { return conn }

// Pipe returns file.
func Pipe(file *os.File) io.ReadWriter { return file }
