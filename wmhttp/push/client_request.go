package push

import (
	"errors"
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/framing"
)

const (
	// maxReplaySize is how much of a PushStart is kept, to be resent if the
	// response is a challenge.
	maxReplaySize = 1 << 20
	// maxRestarts bounds the attempts to send one packet, across requests.
	maxRestarts = 8
	// maxLastFiller is the most filler that is sent to complete the last request
	// through a proxy, and so get its response.
	maxLastFiller        = 4 << 20
	finalResponseTimeout = 5 * time.Second
)

// pushStart is the state of the client's current PushStart request.
type pushStart struct {
	open         bool
	length, left int64 // left is Length-Remaining (3.1.1)
	// sent is the body so far without filler, for a replay. It is incomplete if
	// overflow is set.
	sent      []byte
	overflow  bool
	hasHeader bool
}

// connect dials, unless there is a connection that the server has not closed.
func (c *Client) connect() (err error) {
	if c.conn != nil && c.conn.ended() {
		c.disconnect()
	}
	if c.conn == nil {
		c.conn, err = dial(c.ctx, &c.route)
	}
	return err
}

// reuse keeps the connection open after a complete exchange if that is safe, and
// otherwise closes it. Proxies close idle connections without notice, and a
// stream can't be retried like a GET.
func (c *Client) reuse(a *response) {
	c.request.open = false
	if a.reusable && (a.ok() && !c.route.proxied() || c.route.login.EndsNTLM()) {
		c.conn.listen()
	} else {
		c.disconnect()
	}
}

// sendHeader sends the current header as $H or $C.
func (c *Client) sendHeader(t framing.Type) error {
	packet := framing.AppendReason(nil, t, 0, c.header)
	if t == framing.Header {
		packet = append(framing.AppendHeader(nil, t, len(c.header)), c.header...)
	}
	if err := c.send(packet); err != nil {
		return err
	}
	c.request.hasHeader = true
	if !c.started && c.route.proxied() {
		return c.complete()
	}
	return nil
}

// send writes a packet to the current PushStart, or to a new one (3.1.4.3). With
// a nil packet it only ensures that a PushStart is open.
func (c *Client) send(packet []byte) error {
	r := &c.request
	for range maxRestarts {
		var err error
		switch {
		case !r.open:
			err = c.begin()
		case !fits(len(packet), r.left):
			err = c.complete()
		default:
			if err = c.conn.write(packet); err == nil {
				r.note(packet)
				return nil
			}
		}
		if errors.Is(err, errEarlyResponse) {
			err = c.conclude(c.conn.response)
		}
		if err != nil {
			return err
		}
	}
	return errEarlyResponse
}

func (r *pushStart) note(packet []byte) {
	r.left -= int64(len(packet))
	r.overflow = r.overflow || len(r.sent)+len(packet) > maxReplaySize
	if !r.overflow {
		r.sent = append(r.sent, packet...)
	}
}

// begin opens a new PushStart (3.1.4.2.1).
func (c *Client) begin() error {
	wanted := c.requestSize
	if !c.started && c.route.proxied() {
		// A proxy may withhold the response until the request is complete. So
		// the first request is as short as possible, to learn early whether the
		// server accepts the header.
		wanted = 1
	}
	length := requestLength(wanted, c.route.proxied(), c.file, len(c.header))
	c.request = pushStart{length: length, sent: c.request.sent[:0]}
	return c.submit()
}

// submit sends the head of the PushStart, followed by any body that has to be
// replayed.
func (c *Client) submit() error {
	if err := c.connect(); err != nil {
		return err
	}
	r := &c.request
	r.open, r.left = true, r.length-int64(len(r.sent))
	return c.conn.write(append(c.route.head(startType, r.length), r.sent...))
}

// complete fills the running PushStart with $F, and waits until it is accepted.
func (c *Client) complete() error {
	for r := &c.request; r.open; {
		var err error
		for r.left > 0 && err == nil {
			f := filler(r.left)
			if err = c.conn.write(f); err == nil {
				r.left -= int64(len(f))
			}
		}
		if err != nil && !errors.Is(err, errEarlyResponse) {
			return err
		}
		a, err := c.conn.await(responseTimeout)
		if err == nil {
			err = c.conclude(a)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// conclude handles the response to a PushStart (3.1.5.2). After a challenge it
// resends the request on a new connection, and leaves it open.
func (c *Client) conclude(a *response) error {
	r := &c.request
	again, err := c.route.handleResponse(a, startType)
	if err != nil {
		return err
	}
	if !again {
		c.started, c.headerKnown = true, c.headerKnown || r.hasHeader
		a.reusable = a.reusable && r.left == 0
		c.reuse(a)
		return nil
	}
	if r.overflow {
		return fmt.Errorf("%w (too late: only %d bytes of a request can be sent again)", a, maxReplaySize)
	}
	c.disconnect()
	if err := c.submit(); !errors.Is(err, errEarlyResponse) {
		return err
	}
	return c.conclude(c.conn.response) // client.Login limits the number of attempts
}

// finish sends the last $E (3.1.4.4), and waits for any error response.
func (c *Client) finish() error {
	if err := c.send(framing.AppendReason(nil, framing.End, framing.Finished, nil)); err != nil {
		return err
	}
	for c.request.open {
		var err error
		if c.route.proxied() && c.request.left <= maxLastFiller {
			err = c.complete()
		} else {
			err = c.awaitFinalResponse()
		}
		// 3.2.5.5: a server need not respond to a successful push.
		if errors.Is(err, errClosedWithoutResponse) || errors.Is(err, errResponseTimeout) {
			return c.ctx.Err()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Client) awaitFinalResponse() error {
	if c.request.left > 0 {
		closeWrite(c.conn.socket)
	}
	a, err := c.conn.await(finalResponseTimeout)
	if err != nil {
		return err
	}
	return c.conclude(a)
}
