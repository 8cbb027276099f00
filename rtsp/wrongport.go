package rtsp

import (
	"fmt"
	"io"

	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// No RTSP request starts like these.
const (
	httpPost = "POST "
	httpGet  = "GET /"
)

// refuseHTTP answers a connection that starts with an HTTP request, and then returns an error.
func (c *conn) refuseHTTP() error {
	if c.start == nil || c.server.opts.HTTPPort == 0 {
		return nil
	}
	start, _ := c.start.Peek(len(httpPost)) // after an error, the next read fails too
	c.start = nil
	if string(start) != httpPost && string(start) != httpGet {
		return nil
	}
	advice := inbound.WrongPort("RTSP", c.server.opts.HTTPPort)
	c.server.opts.Logger.Warn("HTTP request refused", "address", c.RemoteAddr().String(), "error", advice)
	const head = "HTTP/1.0 421 Misdirected Request\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Length: %d\r\n\r\n"
	if _, err := fmt.Fprintf(c, head+"%s\n", len(advice)+1, advice); err != nil {
		return err
	}
	inbound.Drain(c.Conn, inbound.DrainTime)
	return io.EOF
}
