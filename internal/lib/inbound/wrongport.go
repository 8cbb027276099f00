package inbound

import (
	"fmt"
	"io"
	"net"
	"time"
)

// DrainTime is usually long enough for a peer that is still sending to read an answer.
const DrainTime = 500 * time.Millisecond

// WrongPort returns the message that directs an encoder or a browser from the named port
// to the HTTP port.
func WrongPort(name string, httpPort int) string {
	return fmt.Sprintf("this is the %s port: encoders push to port %d, which also has the watch pages", name, httpPort)
}

// Drain half-closes a connection, and reads it until the peer closes it too or the limit
// has passed. Closing with input unread sends a reset, which can destroy an answer
// before the peer has read it.
func Drain(socket net.Conn, limit time.Duration) {
	if half, ok := socket.(interface{ CloseWrite() error }); ok {
		_ = half.CloseWrite() // a broken connection ends the reading too
	}
	_ = socket.SetReadDeadline(time.Now().Add(limit))
	_, _ = io.Copy(io.Discard, socket)
}
