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
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// Claiming a version before 9 makes servers use the simplest form of the
	// protocol.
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
	// StartTime is where in a file the server is asked to start.
	StartTime time.Duration
}

// Message holds either an ASF header, which starts new content, or a data packet
// that belongs to the latest header. Its bytes are valid until the next Read.
type Message struct {
	Header []byte
	Packet []byte
}

// Client plays all streams of one URL. It is not safe for concurrent use. To
// interrupt a blocked call, cancel the context that was passed to Dial.
type Client struct {
	http     *http.Client
	url      *url.URL
	clientID string

	*requests

	body     io.Closer
	messages interface {
		Read() (framing.Message, error)
	}
	plain *plainReader // nil unless a web server sends plain ASF

	hasHeader bool
}

// requests is the state of a client's requests in flight. Client holds it by
// pointer so as to stay comparable.
type requests struct {
	// cancel ends ctx, and with it every request.
	ctx    context.Context
	cancel context.CancelCauseFunc
	// The SelectStream for the latest header may still be under way.
	stopSelecting context.CancelFunc
	selecting     sync.WaitGroup
}

// Dial sends Describe and Play to an mmsh, mms, http or https URL. The client works
// until ctx ends, and must be closed. For a playlist the error is a [*DocumentError].
//
// Dial also plays a web server or camera that responds with plain ASF, whatever
// its Content-Type.
func Dial(ctx context.Context, rawURL string, opts ClientOptions) (*Client, error) {
	if err := safeurl.CheckLogin(rawURL); err != nil {
		return nil, fmt.Errorf("wmsp: the URL is invalid: it %w", err)
	}
	if opts.Proxy != nil {
		if err := safeurl.CheckLogin(opts.Proxy.String()); err != nil {
			return nil, fmt.Errorf("wmsp: the proxy's URL %w", err)
		}
	}
	u, err := url.Parse(rawURL)
	if err != nil {
		return nil, errors.New("wmsp: the URL is invalid") // the cause may quote a password
	}
	useHTTP(u)
	c := newClient(ctx, u, newLoginTransport(u, opts))
	u.User = nil
	if err := c.start(opts.StartTime); err != nil {
		c.cancel(nil)
		return nil, fmt.Errorf("wmsp: %w", err)
	}
	return c, nil
}

func newClient(ctx context.Context, u *url.URL, transport http.RoundTripper) *Client {
	c := &Client{url: u, http: &http.Client{Transport: transport, CheckRedirect: redirect}, requests: &requests{}}
	c.ctx, c.cancel = context.WithCancelCause(ctx)
	return c
}

func useHTTP(u *url.URL) {
	if u.Scheme == "mmsh" || u.Scheme == "mms" {
		u.Scheme = "http"
	}
}

// redirect is the http.Client's CheckRedirect.
func redirect(req *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	useHTTP(req.URL)
	req.Header.Del("Referer") // it would leak any key in the query to the next server
	return nil
}

func (c *Client) start(at time.Duration) error {
	late := awake.AfterFunc(responseTimeout, func() {
		c.cancel(fmt.Errorf("the server has not answered Describe within %v: %w", responseTimeout, context.DeadlineExceeded))
	})
	defer late.Stop()
	if err := c.get(0, "request-context=1"); err != nil || c.plain != nil {
		return err
	}
	first, err := c.messages.Read()
	c.body.Close()
	if errors.Is(err, io.EOF) {
		return errors.New("the answer to Describe has no header")
	} else if err != nil {
		return fmt.Errorf("the answer to Describe: %w", err)
	}
	late.Stop()
	header, err := asf.ParseHeader(first.Header)
	if err != nil {
		return err
	}
	if header.File.Broadcast {
		at = 0
	}
	return c.get(at, append([]string{"request-context=2", "xPlayStrm=1"}, selectAll(header)...)...)
}

// selectAll returns the tokens that turn on every stream.
func selectAll(header *asf.Header) []string {
	// Windows Media Services reads hex. Numbers above 9 are rare.
	entries := make([]string, len(header.Streams))
	for i, s := range header.Streams {
		entries[i] = fmt.Sprintf("ffff:%x:0", s.Number)
	}
	return []string{fmt.Sprintf("stream-switch-count=%d", len(entries)), "stream-switch-entry=" + strings.Join(entries, " ")}
}

// newRequest returns a request of the session, with a Pragma header for each token.
func (c *Client) newRequest(ctx context.Context, method string, tokens ...string) (*http.Request, error) {
	req, err := http.NewRequestWithContext(ctx, method, c.url.String(), nil)
	if err != nil {
		return nil, err
	}
	req.Header = http.Header{"User-Agent": {clientAgent}, "Accept": {"*/*"}, "Pragma": tokens}
	if c.clientID != "" {
		req.Header.Add("Pragma", "client-id="+c.clientID)
	}
	return req, nil
}

// get sends a Describe or a Play, and answers any login challenge.
func (c *Client) get(at time.Duration, tokens ...string) error {
	common := []string{fmt.Sprintf("no-cache,rate=1.000,stream-time=%d", at.Milliseconds()), clientGUID}
	req, err := c.newRequest(c.ctx, http.MethodGet, append(common, tokens...)...)
	if err != nil {
		return err
	}
	res, err := c.http.Do(req)
	if err != nil {
		return err
	}
	body := bufio.NewReader(res.Body)
	plain, err := checkResponse(res, body)
	if err != nil {
		res.Body.Close()
		return err
	}
	if id, ok := parsePragma(res.Header.Values("Pragma")).number("client-id"); ok {
		c.clientID = fmt.Sprint(id)
	}
	c.url = res.Request.URL // the client-id is valid only on the server that was redirected to
	c.body, c.messages = res.Body, framing.NewMessageReader(body)
	if plain {
		if c.plain, err = newPlainReader(c.resumable(res, body), res.ContentLength); err != nil {
			res.Body.Close()
			return err
		}
		c.messages = c.plain
	}
	return nil
}

// Read returns the next message. The first is always a header. It returns io.EOF
// at the end of the stream.
func (c *Client) Read() (Message, error) {
	m, err := c.messages.Read()
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("wmsp: %w", err)
	}
	if m.Header != nil {
		if c.hasHeader {
			c.selectStreams(m.Header)
		}
		c.hasHeader = true
	}
	return Message(m), err
}

// selectStreams selects all streams of the next playlist entry, which a server
// waits for (3.1.4.5, 3.2.4.2). An encoder does not wait, and may refuse the
// request or never respond. So the request is sent in the background, and its
// response is ignored.
func (c *Client) selectStreams(rawHeader []byte) {
	header, err := asf.ParseHeader(rawHeader)
	if err != nil || c.clientID == "" {
		return
	}
	if c.stopSelecting != nil {
		c.stopSelecting()
	}
	ctx, stop := context.WithTimeout(c.ctx, responseTimeout)
	c.stopSelecting = stop
	req, err := c.newRequest(ctx, http.MethodPost, append([]string{"no-cache", clientGUID}, selectAll(header)...)...)
	if err != nil {
		return
	}
	c.selecting.Go(func() {
		defer stop()
		if res, err := c.http.Do(req); err == nil {
			res.Body.Close()
		}
	})
}

// Finished reports whether the server announced the end of the stream, rather
// than just closing the connection. Call it after Read has returned io.EOF.
func (c *Client) Finished() bool {
	framed, ok := c.messages.(*framing.MessageReader)
	return ok && framed.Finished()
}

// File returns the response body if the URL is a plain ASF file of finite
// length, and otherwise nil. The server does not pace such a file: it arrives as
// fast as it is read. Use either File or Read, but not both.
func (c *Client) File() io.Reader {
	if c.plain == nil || !c.plain.isFile {
		return nil
	}
	return c.plain.body
}

// Close closes the connection.
func (c *Client) Close() error {
	err := c.body.Close()
	c.cancel(nil)
	c.selecting.Wait()
	return err
}
