package inbound

import (
	"fmt"
	"io"
	"net"
	"time"
)

// drainTime is how long a peer that is being closed may go on sending.
const drainTime = 500 * time.Millisecond

// WrongPort tells an encoder or a browser that has come to the named port where to go.
func WrongPort(name string, httpPort int) string {
	return fmt.Sprintf("this is the %s port: encoders push to port %d, which also has the watch pages", name, httpPort)
}

// Drain prepares to close a connection whose peer may still be sending. Closing with
// input unread sends a reset, which can destroy an answer before the peer has read it.
func Drain(socket net.Conn) {
	if half, ok := socket.(interface{ CloseWrite() error }); ok {
		_ = half.CloseWrite() // a broken connection ends the reading too
	}
	_ = socket.SetReadDeadline(time.Now().Add(drainTime))
	_, _ = io.Copy(io.Discard, socket)
}
