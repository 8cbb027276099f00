// Package msrpclient sends and receives a point's captions over MSRP. It sets
// the session up by SIP or by the admin API.
package msrpclient

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/text/msrp"
	"github.com/wmbridge/wmbridge/internal/text/msrp/content"
	"github.com/wmbridge/wmbridge/internal/text/msrp/sdp"
)

const (
	connectTimeout = 10 * time.Second
	// discardPort is the port in the URI of an end that accepts no connections
	// (RFC 6135 4.2).
	discardPort = 9
)

// Options configures Dial.
type Options struct {
	// URL is sip:POINT@HOST:PORT, or the point's URL on the admin port.
	URL            string
	User, Password string
	// Secure asks for MSRP over TLS. TLS configures that and HTTPS, and may be
	// nil.
	Secure bool
	TLS    *tls.Config
	// Receive is called with the text of each message, which may hold any bytes.
	// If it is nil, the session is send-only.
	Receive func(text string)
}

// signalling exchanges an SDP offer and answer with a server.
type signalling interface {
	// offer sends an SDP offer and returns the answer. ended is called if the
	// server ends the session.
	offer(ctx context.Context, description string, ended func()) (string, error)
	close()
}

// Client is a session with a point.
type Client struct {
	signalling signalling
	session    *msrp.Session
	direction  sdp.Direction
	writer     *content.Writer
	receive    func(string)

	ctx     context.Context
	cancel  context.CancelCauseFunc
	running sync.WaitGroup
}

var errBye = errors.New("the server has ended the session")

// Dial sets up a session, which must be closed. ctx bounds only the setup.
func Dial(ctx context.Context, opts Options) (*Client, error) {
	c := &Client{receive: opts.Receive}
	var err error
	if strings.HasPrefix(strings.ToLower(opts.URL), "sip:") {
		c.signalling, err = newCall(opts)
	} else {
		c.signalling, err = newPost(opts)
	}
	if err != nil {
		return nil, err
	}
	c.ctx, c.cancel = context.WithCancelCause(context.Background())
	if err := c.setUp(ctx, opts); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Client) setUp(ctx context.Context, opts Options) error {
	local := msrp.NewURI(opts.Secure, rand.Text()[:8]+".invalid", discardPort)
	offer := new(sdp.Author).Offer(sdp.Media{
		Path: msrp.Path{local}, Accept: content.Types, Setup: "active", Direction: sdp.Direction{Send: true, Receive: opts.Receive != nil},
	})
	text, err := c.signalling.offer(ctx, offer, func() { c.cancel(errBye) })
	if err != nil {
		return err
	}
	peer, err := readAnswer(text, opts.Secure)
	if err != nil {
		return fmt.Errorf("the server's answer: %w", err)
	}
	c.direction = peer.Direction.Reverse()
	if c.writer, err = content.NewWriter(peer, "", ""); err != nil {
		return fmt.Errorf("the server's answer: %w", err)
	}
	conn, err := connect(ctx, peer.Path[0], opts.TLS) // RFC 4975 8.3
	if err != nil {
		return fmt.Errorf("the MSRP connection: %w", err)
	}
	endpoint := new(msrp.Endpoint)
	c.session = endpoint.Open(local, peer.Path, receiver{c})
	c.running.Go(func() { c.cancel(endpoint.Serve(c.ctx, conn, c.session)) })
	select {
	case <-c.session.Bound():
		return nil
	case <-c.session.Done():
		return fmt.Errorf("the MSRP connection: %w", c.session.Err())
	case <-ctx.Done():
		return ctx.Err()
	}
}

func readAnswer(text string, secure bool) (sdp.Media, error) {
	answer, err := sdp.Parse(text)
	if err != nil {
		return sdp.Media{}, err
	}
	choice, err := answer.Choose(0, func(c sdp.Choice) error {
		if secure && !c.Path[0].TLS {
			return errors.New("it lacks the TLS that was asked for")
		}
		return nil
	})
	return choice.Media, err
}

func connect(ctx context.Context, hop msrp.URI, config *tls.Config) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: connectTimeout}
	if hop.TLS { // The dialer checks the certificate against the URI's host (RFC 4975 5.4).
		return (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext(ctx, "tcp", hop.Address())
	}
	return dialer.DialContext(ctx, "tcp", hop.Address())
}

type receiver struct{ *Client }

func (r receiver) Screen(contentType string) error {
	if r.receive == nil {
		return errors.New("the session was not set up for receiving")
	}
	return content.Screen(contentType)
}

func (r receiver) Receive(m msrp.Message) error {
	text, err := content.Text(m)
	if err == nil {
		r.receive(text)
	}
	return err
}

// Direction returns what the server has agreed to.
func (c *Client) Direction() sdp.Direction { return c.direction }

// Send sends text, and waits for the server's success report. A refusal is an
// msrp.Status.
func (c *Client) Send(ctx context.Context, text string) error {
	switch {
	case text == "":
	case !c.direction.Send:
		return msrp.Refuse(msrp.StatusForbidden, "sending takes the login of a user who can caption or announce")
	case !c.writer.Fits(text):
		return msrp.Refuse(msrp.StatusStop, "the text is over the server's max-size")
	}
	for _, m := range c.writer.Messages(text, time.Now()) {
		done := make(chan error, 1)
		if err := c.session.Send(msrp.Outgoing{Message: m, Success: true, Done: func(err error) { done <- err }}); err != nil {
			return err
		}
		select {
		case err := <-done:
			if err != nil {
				return err
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// Context ends with the session, and its cause says why.
func (c *Client) Context() context.Context { return c.ctx }

// Close ends the session, and waits for the client's goroutines.
func (c *Client) Close() {
	c.signalling.close()
	c.cancel(msrp.ErrClosed)
	c.running.Wait()
	if c.session != nil {
		c.session.Close()
	}
}
