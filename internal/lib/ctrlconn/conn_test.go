package ctrlconn

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"
)

func TestSlowAndIdlePeersTimeOut(t *testing.T) {
	for name, stall := range map[string]func(c *Conn, peer net.Conn) error{
		"idle": func(c *Conn, _ net.Conn) error {
			_, err := c.Next(func() bool { return false })
			return err
		},
		"half a message": func(c *Conn, peer net.Conn) error {
			time.AfterFunc(time.Hour, func() { _, _ = peer.Write([]byte("\r\nSETUP")) })
			r, err := c.Next(func() bool { return true })
			if err != nil {
				return errors.New("a wanted connection was given up")
			}
			_, err = io.ReadAll(r)
			return err
		},
		"not reading": func(c *Conn, _ net.Conn) error { return c.Write([]byte("x")) },
	} {
		synctest.Test(t, func(t *testing.T) {
			near, far := net.Pipe()
			if err := stall(New(near), far); !errors.Is(err, os.ErrDeadlineExceeded) {
				t.Errorf("%s: %v", name, err)
			}
		})
	}
}
