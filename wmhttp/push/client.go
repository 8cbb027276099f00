package push

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/url"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// The largest payloads (2.2.3.6, 2.2.3.2).
const (
	maxHeaderSize = 65531
	maxChangeSize = 65527
)

var errClientClosed = errors.New("the client is closed")

// ClientOptions configures a Client.
type ClientOptions struct {
	// Username and Password answer a Digest, NTLMv2 or Basic challenge. If both
	// are empty, the URL's user info does. The name may be DOMAIN\name.
	Username, Password string
	// Proxy is an HTTP proxy, with its login as user info. Nil goes direct.
	Proxy *url.URL
	// Template names a point for the server to copy, if the point in the URL
	// does not exist.
	Template string
	// AutoDestroy asks the server to remove the point after the session.
	AutoDestroy bool
	// RequestSize is the Content-Length of each PushStart. It is raised if the
	// stream's header or packets need more. The default follows 3.1.4.2.1: 2
	// GiB, or about a minute of the stream when a proxy is in use.
	RequestSize int64
}

// Client pushes one ASF stream to a server, as an encoder does. It is not safe
// for concurrent use. To interrupt a blocked call, cancel the context that was
// passed to Dial.
//
// Once the server has refused the stream or the connection has dropped, every
// write returns the same error until Resume succeeds.
type Client struct {
	ctx         context.Context
	route       route
	requestSize int64
	conn        *clientConn // nil while there is no connection
	err         error
	closed      bool

	header []byte
	file   asf.FileProperties
	// started means that the server has accepted a PushStart. headerKnown means
	// that it has accepted the PushStart that carried the current header.
	started, headerKnown bool

	request pushStart
	packet  asf.Packet
	buf     []byte
}

// Dial sets up a session on the point at an http or https URL, following redirects
// and answering challenges. The client works until ctx ends, and must be closed.
func Dial(ctx context.Context, url string, opts ClientOptions) (*Client, error) {
	route, err := newRoute(url, opts)
	if err != nil {
		return nil, err
	}
	c := &Client{ctx: ctx, route: route, requestSize: opts.RequestSize}
	setup := Setup{AutoDestroy: opts.AutoDestroy}
	if opts.Template != "" {
		if setup.Template, err = bridge.CleanName(opts.Template); err != nil {
			return nil, fmt.Errorf("template: %w", err)
		}
	}
	if err := c.setUp(setup); err != nil {
		return nil, c.fail(err)
	}
	return c, nil
}

// WriteHeader starts the stream, or its next playlist entry. header is an ASF
// Header Object followed by the first 50 bytes of the Data Object. If the
// server's refusal arrives after WriteHeader has returned, a later call returns
// it.
func (c *Client) WriteHeader(header []byte) error {
	if c.err != nil {
		return c.err
	}
	first, limit := c.header == nil, maxChangeSize
	if first {
		limit = maxHeaderSize
	}
	if len(header) > limit {
		return fmt.Errorf("the ASF header has %d bytes, and the limit for a push is %d", len(header), limit)
	}
	h, err := asf.ParseHeader(header)
	if err != nil {
		return err
	}
	if h.File.PacketSize > framing.MaxBodySize {
		return fmt.Errorf("the ASF packets have %d bytes, and the limit for a push is %d", h.File.PacketSize, framing.MaxBodySize)
	}
	c.header, c.file = bytes.Clone(header), h.File
	if first {
		return c.fail(c.sendHeader(framing.Header))
	}
	err = c.send(framing.AppendReason(nil, framing.End, framing.MoreEntries, nil))
	c.headerKnown = false
	if err == nil {
		err = c.sendHeader(framing.Change)
	}
	return c.fail(err)
}

// WritePacket sends an ASF data packet without its padding (2.2.3.3). A packet
// that can't be parsed is sent unchanged.
func (c *Client) WritePacket(packet []byte) error {
	switch {
	case c.err != nil:
		return c.err
	case c.header == nil:
		return errors.New("a data packet came before any header")
	case len(packet) > c.file.PacketSize:
		return fmt.Errorf("a data packet has %d bytes, and the header limits packets to %d", len(packet), c.file.PacketSize)
	}
	c.buf = appendData(c.buf[:0], &c.packet, packet, c.file.PacketSize)
	return c.fail(c.send(c.buf))
}

// Resume continues the session after a failed write, with a new PushStart on a
// new connection (3.2.7.1). Packets that were in flight are lost. The header is
// sent again, unless the server has acknowledged the request that carried it.
func (c *Client) Resume() error {
	if c.closed {
		return errClientClosed
	}
	c.disconnect()
	c.err = nil
	switch {
	case c.header == nil:
		return nil
	case !c.started:
		return c.fail(c.sendHeader(framing.Header))
	case !c.headerKnown:
		return c.fail(c.sendHeader(framing.Change))
	}
	return c.fail(c.send(nil))
}

// Close ends the stream with $E(0), waits for the server's response, and closes
// the connection. It returns the error that stopped the stream, if there was
// one.
func (c *Client) Close() error {
	if c.closed {
		return nil
	}
	err := c.err
	if err == nil && c.header != nil {
		err = c.fail(c.finish())
	}
	c.disconnect()
	c.closed, c.err = true, errClientClosed
	return err
}

// fail stops the stream if err is not nil, and returns err with the target URL
// added.
func (c *Client) fail(err error) error {
	if err == nil {
		return nil
	}
	c.disconnect()
	if cause := context.Cause(c.ctx); cause != nil {
		err = cause
	}
	c.err = fmt.Errorf("push to %s: %w", safeurl.URL(c.route.target.String()), err)
	return c.err
}

func (c *Client) disconnect() {
	if c.conn != nil {
		c.conn.close()
	}
	c.conn, c.request.open = nil, false
}
