package rtsp

import (
	"net"
	"time"
)

// overTCP returns a function that sends framed packets in one write, which can't
// be split by a response on the same connection.
func overTCP(conn net.Conn) func([]byte) error {
	return func(framed []byte) error {
		if err := conn.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
			return err
		}
		_, err := conn.Write(framed)
		return err
	}
}
