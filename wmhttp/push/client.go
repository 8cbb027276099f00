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
	// Template names the point to copy, if the URL's does not exist.
	Template string
	// AutoDestroy asks the server to remove the point after the session.
	AutoDestroy bool
	// RequestSize is the Content-Length of a PushStart, and is raised to the
	// least that the stream needs. The default is that of 3.1.4.2.1: 2 GiB, or
	// through a proxy about a minute of the stream.
	RequestSize int64
}

// Client pushes one stream. It is not safe for concurrent use: to stop a call
// that blocks, end the context that Dial was given.
//
// Once the server has refused the stream or the connection has dropped, every
// write returns the same error until Resume succeeds.
type Client struct {
	ctx         context.Context
	route       route
	requestSize int64
	link        *link // nil while there is no connection
	err         error
	closed      bool

	header []byte
	file   asf.FileProperties
	// started means that the server has accepted a PushStart, and headerKnown
	// that it has accepted the one with the current header.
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

// WriteHeader starts the stream, or its next entry, with an ASF Header Object
// and the 50 bytes that start the Data Object. A refusal that the server takes
// time to send is returned by a later call.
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

// WritePacket sends an ASF data packet without its padding (2.2.3.3). One that
// can't be parsed goes as it is, for the server to judge.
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

// Resume goes on with the session in a new PushStart on a new connection, after
// a write has failed (3.2.7.1). Packets that were on their way are lost. The
// header is sent again, unless the server has answered the request that held it.
func (c *Client) Resume() error {
	if c.closed {
		return errClientClosed
	}
	c.hangUp()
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

// Close ends the stream with $E(0), waits for the server's verdict, and closes
// the connection. It returns the error that stopped the stream, if one did.
func (c *Client) Close() error {
	if c.closed {
		return nil
	}
	err := c.err
	if err == nil && c.header != nil {
		err = c.fail(c.finish())
	}
	c.hangUp()
	c.closed, c.err = true, errClientClosed
	return err
}

// fail stops the stream if err is not nil, and says where it happened.
func (c *Client) fail(err error) error {
	if err == nil {
		return nil
	}
	c.hangUp()
	if cause := context.Cause(c.ctx); cause != nil {
		err = cause
	}
	c.err = fmt.Errorf("push to %s: %w", safeurl.URL(c.route.target.String()), err)
	return c.err
}

func (c *Client) hangUp() {
	if c.link != nil {
		c.link.close()
	}
	c.link, c.request.open = nil, false
}
