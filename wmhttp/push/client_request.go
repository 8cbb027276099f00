package push

import (
	"errors"
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/framing"
)

const (
	// maxReplaySize is how much of a PushStart is kept, to be sent again if the
	// answer is a challenge.
	maxReplaySize = 1 << 20
	// maxRestarts bounds the requests that one packet may go through.
	maxRestarts = 8
	// maxLastFiller is the most filler that is spent to get an answer to the
	// last request through a proxy.
	maxLastFiller  = 4 << 20
	verdictTimeout = 5 * time.Second
)

// pushStart is the request that a client is in the middle of.
type pushStart struct {
	open         bool
	length, left int64 // left is Length-Remaining (3.1.1)
	// sent is the body so far, up to any filler, unless it has overflowed.
	sent      []byte
	overflow  bool
	hasHeader bool
}

// connect makes sure of a connection that the server has not closed.
func (c *Client) connect() (err error) {
	if c.link != nil && c.link.ended() {
		c.hangUp()
	}
	if c.link == nil {
		c.link, err = dial(c.ctx, &c.route)
	}
	return err
}

// reuse keeps the connection after a complete exchange, if it can. Proxies close
// theirs without saying so, and a stream can't be repeated like a GET.
func (c *Client) reuse(a *response) {
	if c.request.open = false; a.reusable && (a.ok() && !c.route.proxied() || c.route.login.EndsNTLM()) {
		c.link.listen()
	} else {
		c.hangUp()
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

// send puts a packet into the running PushStart, or into a new one (3.1.4.3).
// With no packet it only makes sure that one is running.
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
			if err = c.link.write(packet); err == nil {
				r.note(packet)
				return nil
			}
		}
		if errors.Is(err, errAnswered) {
			err = c.conclude(c.link.response)
		}
		if err != nil {
			return err
		}
	}
	return errAnswered
}

func (r *pushStart) note(packet []byte) {
	r.left -= int64(len(packet))
	if r.overflow = r.overflow || len(r.sent)+len(packet) > maxReplaySize; !r.overflow {
		r.sent = append(r.sent, packet...)
	}
}

// begin opens a new PushStart (3.1.4.2.1).
func (c *Client) begin() error {
	wanted := c.requestSize
	if !c.started && c.route.proxied() {
		// A proxy may hold back an answer until the request is complete, so the
		// first is as short as it may be, and brings the verdict on the header.
		wanted = 1
	}
	length := requestLength(wanted, c.route.proxied(), c.file, len(c.header))
	c.request = pushStart{length: length, sent: c.request.sent[:0]}
	return c.submit()
}

// submit sends the head of the PushStart, and as much of the body as there is.
func (c *Client) submit() error {
	if err := c.connect(); err != nil {
		return err
	}
	r := &c.request
	r.open, r.left = true, r.length-int64(len(r.sent))
	return c.link.write(append(c.route.head(startType, r.length), r.sent...))
}

// complete fills the running PushStart with $F, and waits until it is accepted.
func (c *Client) complete() error {
	for r := &c.request; r.open; {
		var err error
		for r.left > 0 && err == nil {
			f := filler(r.left)
			if err = c.link.write(f); err == nil {
				r.left -= int64(len(f))
			}
		}
		if err != nil && !errors.Is(err, errAnswered) {
			return err
		}
		a, err := c.link.await(responseTimeout)
		if err == nil {
			err = c.conclude(a)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// conclude takes the answer to a PushStart (3.1.5.2). After a challenge the
// request is open again, on a new connection.
func (c *Client) conclude(a *response) error {
	r := &c.request
	again, err := c.route.learn(a, startType)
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
	c.hangUp()
	if err := c.submit(); !errors.Is(err, errAnswered) {
		return err
	}
	return c.conclude(c.link.response) // the logins bound their tries
}

// finish sends the last $E (3.1.4.4), and finds out whether the server objects
// to what it has been sent.
func (c *Client) finish() error {
	if err := c.send(framing.AppendReason(nil, framing.End, framing.Finished, nil)); err != nil {
		return err
	}
	for c.request.open {
		var err error
		if c.route.proxied() && c.request.left <= maxLastFiller {
			err = c.complete()
		} else {
			err = c.awaitVerdict()
		}
		// 3.2.5.5: a server that has no objection need not answer.
		if errors.Is(err, errNoReply) || errors.Is(err, errNoAnswer) {
			return c.ctx.Err()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Client) awaitVerdict() error {
	if c.request.left > 0 {
		closeWrite(c.link.socket)
	}
	a, err := c.link.await(verdictTimeout)
	if err != nil {
		return err
	}
	return c.conclude(a)
}
