package rtsp

import (
	"context"
	"errors"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

// onePeer is a listener that hands out a connection.
type onePeer struct {
	net.Listener
	conn net.Conn
}

func (l onePeer) Accept() (net.Conn, error) { return l.conn, nil }

func TestShutdownEndsAWriteToAPlayerThatReadsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		defer theirs.Close()
		ctx, shutDown := context.WithCancel(t.Context())
		c, err := listener{onePeer{conn: ours}, ctx, nil}.Accept()
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		began := time.Now()
		time.AfterFunc(time.Second, shutDown)
		if _, err := c.Write([]byte("RTSP/1.0 200 OK")); !errors.Is(err, io.ErrClosedPipe) || time.Since(began) != time.Second {
			t.Errorf("the write ended after %v with %v", time.Since(began), err)
		}
	})
}
