package wmsp

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/redact"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// A client before version 9 gets the plainest form of the protocol.
	clientAgent     = "NSPlayer/7.10.0.3059"
	clientGUID      = "xClientGUID={3300AD50-2C39-46c0-AE0A-000000000000}" // the prefix of an anonymous player
	responseTimeout = 15 * time.Second
	maxReasonLength = 300
	maxRedirects    = 10
)

// ClientOptions configures a Client.
type ClientOptions struct {
	// Username and Password answer a Digest, NTLMv2 or Basic challenge. If both
	// are empty, the URL's user info does. The name may be DOMAIN\name.
	Username, Password string
	// Proxy is an HTTP proxy. Nil goes direct.
	Proxy *url.URL
}

// Client plays all streams of one URL. It is not safe for concurrent use: to
// stop a call that blocks, end the context that Dial was given.
type Client struct {
	http     *http.Client
	url      *url.URL
	clientID string

	body     io.Closer
	messages *messageReader
}

// Dial sends Describe and Play to an mmsh, mms, http or https URL. The client works
// until ctx ends, and must be closed. For a playlist the error is a [*DocumentError].
func Dial(ctx context.Context, rawURL string, opts ClientOptions) (*Client, error) {
	if err := redact.CheckLogin(rawURL); err != nil {
		return nil, fmt.Errorf("wmsp: the URL is invalid: it %w", err)
	}
	if opts.Proxy != nil {
		if err := redact.CheckLogin(opts.Proxy.String()); err != nil {
			return nil, fmt.Errorf("wmsp: the proxy's URL %w", err)
		}
	}
	u, err := url.Parse(rawURL)
	if err != nil {
		return nil, errors.New("wmsp: the URL is invalid") // the cause may quote a password
	}
	useHTTP(u)
	c := &Client{url: u, http: &http.Client{Transport: newLoginTransport(u, opts), CheckRedirect: redirect}}
	u.User = nil
	if err := c.start(ctx); err != nil {
		return nil, fmt.Errorf("wmsp: %w", err)
	}
	return c, nil
}

func useHTTP(u *url.URL) {
	if u.Scheme == "mmsh" || u.Scheme == "mms" {
		u.Scheme = "http"
	}
}

// redirect lets a request follow a redirect.
func redirect(req *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	useHTTP(req.URL)
	req.Header.Del("Referer") // which would tell the next server a key in the query
	return nil
}

func (c *Client) start(ctx context.Context) error {
	describe, cancel := context.WithTimeoutCause(ctx, responseTimeout,
		fmt.Errorf("the server has not answered Describe within %v: %w", responseTimeout, context.DeadlineExceeded))
	defer cancel()
	if err := c.request(describe, "request-context=1"); err != nil {
		return err
	}
	first, err := c.messages.read()
	c.body.Close()
	if errors.Is(err, io.EOF) {
		return errors.New("the answer to Describe has no header")
	} else if err != nil {
		return fmt.Errorf("the answer to Describe: %w", err)
	}
	header, err := asf.ParseHeader(first.Header)
	if err != nil {
		return err
	}
	// Windows Media Services reads hex. Numbers above 9 are rare.
	entries := make([]string, len(header.Streams))
	for i, s := range header.Streams {
		entries[i] = fmt.Sprintf("ffff:%x:0", s.Number)
	}
	return c.request(ctx, "request-context=2", "xPlayStrm=1",
		fmt.Sprintf("stream-switch-count=%d", len(entries)), "stream-switch-entry="+strings.Join(entries, " "))
}

// request sends a GET with the given Pragma headers, and logs in if it is asked to.
func (c *Client) request(ctx context.Context, tokens ...string) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, c.url.String(), nil)
	if err != nil {
		return err
	}
	req.Header = http.Header{
		"User-Agent": {clientAgent}, "Accept": {"*/*"},
		"Pragma": append([]string{"no-cache,rate=1.000,stream-time=0", clientGUID}, tokens...),
	}
	if c.clientID != "" {
		req.Header.Add("Pragma", "client-id="+c.clientID)
	}
	res, err := c.http.Do(req)
	if err != nil {
		return err
	}
	body := bufio.NewReader(res.Body)
	if err := checkResponse(res, body); err != nil {
		res.Body.Close()
		return err
	}
	if id, ok := parsePragma(res.Header.Values("Pragma")).number("client-id"); ok {
		c.clientID = fmt.Sprint(id)
	}
	c.url = res.Request.URL // the client-id is that server's
	c.body, c.messages = res.Body, newMessageReader(body)
	return nil
}

// Read returns the next message, of which the first is a header. It returns
// io.EOF at the end of the stream.
func (c *Client) Read() (Message, error) {
	m, err := c.messages.read()
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("wmsp: %w", err)
	}
	return m, err
}

// Close closes the connection.
func (c *Client) Close() error { return c.body.Close() }
