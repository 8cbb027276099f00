//go:build slow

package e2e

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"net/textproto"

	"github.com/wmbridge/wmbridge/rtsp/tunnel"
)

func (s *soak) dialLongLived(ctx context.Context) (net.Conn, error) {
	d, err := tunnel.NewDialer("http://"+s.http, tunnel.DialerOptions{})
	if err != nil {
		return nil, err
	}
	return d.Dial(ctx)
}

// quickTimeConn reads the answer to a GET, and writes the body of a POST.
type quickTimeConn struct {
	net.Conn
	in   *bufio.Reader
	post net.Conn
}

func (c quickTimeConn) Read(b []byte) (int, error) { return c.in.Read(b) }
func (c quickTimeConn) Close() error               { return errors.Join(c.Conn.Close(), c.post.Close()) }

func (c quickTimeConn) Write(b []byte) (int, error) {
	_, err := c.post.Write(base64.StdEncoding.AppendEncode(nil, b))
	return len(b), err
}

func (s *soak) dialQuickTime(context.Context) (net.Conn, error) {
	get, err := net.Dial("tcp", s.http)
	if err != nil {
		return nil, err
	}
	c, cookie := quickTimeConn{Conn: get, in: bufio.NewReader(get)}, rand.Text()
	fmt.Fprintf(get, "GET / HTTP/1.0\r\nx-sessioncookie: %s\r\nAccept: application/x-rtsp-tunnelled\r\n\r\n", cookie)
	head := textproto.NewReader(c.in)
	for line := "status"; line != "" && err == nil; {
		line, err = head.ReadLine()
	}
	if err == nil {
		c.post, err = net.Dial("tcp", s.http)
	}
	if err != nil {
		return nil, errors.Join(err, get.Close())
	}
	fmt.Fprintf(c.post, "POST / HTTP/1.0\r\nx-sessioncookie: %s\r\nContent-Type: application/x-rtsp-tunnelled\r\nContent-Length: 32767\r\n\r\n", cookie)
	return c, nil
}
