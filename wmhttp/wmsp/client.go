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

	"github.com/icholy/digest"

	"github.com/wmbridge/wmbridge/internal/peering"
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
	// Username and Password answer a Digest or Basic challenge. If both are
	// empty, the URL's user info does.
	Username, Password string
	// Proxy is an HTTP proxy. Nil goes direct.
	Proxy *url.URL
}

// Client plays all streams of one URL. It is not safe for concurrent use: to
// stop a call that blocks, end the context that Dial was given.
type Client struct {
	http     *http.Client
	url      *url.URL
	login    digest.Options
	clientID string

	body     io.Closer
	messages *messageReader
}

// Dial sends Describe and Play to an mmsh, mms or http URL. The client works
// until ctx ends, and must be closed. For a playlist the error is a [*DocumentError].
func Dial(ctx context.Context, rawURL string, opts ClientOptions) (*Client, error) {
	u, err := url.Parse(rawURL)
	if err != nil {
		return nil, fmt.Errorf("wmsp: the URL is invalid: %w", errors.Unwrap(err))
	}
	useHTTP(u)
	c := &Client{url: u, login: digest.Options{Username: opts.Username, Password: opts.Password}, http: &http.Client{Transport: &http.Transport{
		Proxy: http.ProxyURL(opts.Proxy), ResponseHeaderTimeout: responseTimeout, DisableKeepAlives: true, DisableCompression: true,
	}, CheckRedirect: redirect}}
	if opts.Username == "" && opts.Password == "" {
		c.login.Username = u.User.Username()
		c.login.Password, _ = u.User.Password()
	}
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

// redirect lets a request follow a redirect, with its login only to the same
// server. By itself net/http would send that to another port or a subdomain.
func redirect(req *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	useHTTP(req.URL)
	if !peering.SameServer(req.URL, via[0].URL) {
		req.Header.Del("Authorization")
	}
	return nil
}

func (c *Client) start(ctx context.Context) error {
	describe, cancel := context.WithTimeout(ctx, responseTimeout)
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
	// The login is for the host that it was given for, and not for one it redirects to.
	if err == nil && res.StatusCode == http.StatusUnauthorized && c.login.Username != "" && peering.SameServer(res.Request.URL, c.url) {
		res.Body.Close()
		req.URL = res.Request.URL
		if err = c.authorize(req, res.Header); err == nil {
			res, err = c.http.Do(req)
		}
	}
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
	c.body, c.messages = res.Body, newMessageReader(body)
	return nil
}

func (c *Client) authorize(req *http.Request, challenges http.Header) error {
	if challenge, err := digest.FindChallenge(challenges); err == nil {
		login := c.login
		login.Method, login.URI, login.Count = req.Method, req.URL.RequestURI(), 1
		answer, err := digest.Digest(challenge, login)
		if err != nil {
			return err
		}
		req.Header.Set("Authorization", answer.String())
		return nil
	}
	for _, challenge := range challenges.Values("WWW-Authenticate") {
		if strings.HasPrefix(strings.ToLower(challenge), "basic") {
			req.SetBasicAuth(c.login.Username, c.login.Password)
			return nil
		}
	}
	return errors.New("the server asks for a login that is neither Digest nor Basic")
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
