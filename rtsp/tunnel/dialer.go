package tunnel

import (
	"bufio"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/auth/client"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
)

const (
	// dialTimeout is the client's ConnectionEstablishment timer (3.1.4.1).
	dialTimeout = 12 * time.Second
	// guidLength is that of the examples in 2.2.2.1.1.
	guidLength = 39
)

var errDialTimeout = fmt.Errorf("no tunnel was established within %v; a proxy may be holding the POST back, which https:// prevents", dialTimeout)

// DialerOptions configures a Dialer. Its zero value is ready to use.
type DialerOptions struct {
	// Proxy, if not nil, is an HTTP proxy. A login in it answers Digest or Basic.
	Proxy *url.URL
	// TLS is for an https server. If it is nil, the system has to trust the server's
	// certificate.
	TLS *tls.Config
}

// Dialer opens LongLived tunnels to one server. It is safe for concurrent use.
type Dialer struct {
	server, proxy *url.URL
	tls           *tls.Config // nil for http
}

// NewDialer returns a dialer for http://HOST:PORT or https://HOST:PORT. It does not connect.
func NewDialer(server string, opts DialerOptions) (*Dialer, error) {
	u, err := url.Parse(server) // its error would quote any password
	switch {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "":
		return nil, errors.New("the server's URL must have the form http://HOST:PORT, or https://")
	case u.User != nil || u.RawQuery != "" || strings.Trim(u.Path, "/") != "":
		return nil, errors.New("the server's URL takes only a host and a port; the point and the login go in the player's URL")
	case opts.Proxy != nil && (opts.Proxy.Scheme != "http" || opts.Proxy.Hostname() == ""):
		return nil, errors.New("the proxy's URL must have the form http://HOST:PORT")
	}
	d := &Dialer{server: u, proxy: opts.Proxy}
	if u.Scheme == "https" {
		if d.tls = opts.TLS.Clone(); d.tls == nil {
			d.tls = &tls.Config{}
		}
		d.tls.NextProtos = nil // HTTP/2 has no connection to take over
		if d.tls.ServerName == "" {
			d.tls.ServerName = u.Hostname()
		}
	}
	return d, nil
}

// Dial opens a tunnel. Once it has returned, ctx has no effect. A tunnel carries
// 2,147,479,552 bytes each way at most, and then closes.
func (d *Dialer) Dial(ctx context.Context) (net.Conn, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, dialTimeout, errDialTimeout)
	defer cancel()
	var login client.Login
	if d.proxy != nil {
		login.User = d.proxy.User
	}
	for { // the login limits its own attempts
		c, err := d.try(ctx, &login)
		if err == nil {
			return c, nil
		}
		var a *answer
		if d.proxy != nil && errors.As(err, &a) && a.status == http.StatusProxyAuthRequired {
			why := login.HandleChallenge(a.challenges, client.NoNTLM)
			if why == nil {
				continue
			}
			err = fmt.Errorf("%w (%w)", err, why)
		}
		return nil, fmt.Errorf("opening a tunnel to %s: %w", d.server.Host, retry.CauseOr(ctx, err))
	}
}

// try opens both halves, under a new GUID (3.1.4.1).
func (d *Dialer) try(ctx context.Context, login *client.Login) (_ net.Conn, err error) {
	var halves [2]net.Conn
	for i := range halves {
		var socket net.Conn
		if socket, err = d.connect(ctx); err != nil {
			return nil, err
		}
		detach := context.AfterFunc(ctx, func() { socket.Close() })
		defer func() {
			if !detach() && err == nil {
				err = context.Cause(ctx)
			}
			if err != nil {
				socket.Close()
			}
		}()
		if halves[i], err = d.secure(ctx, socket, login); err != nil {
			return nil, err
		}
	}
	get, post, guid := halves[0], halves[1], newGUID()
	if _, err := io.WriteString(get, d.head(http.MethodGet, guid, login)); err != nil {
		return nil, err
	}
	// If this write fails, the GET's response or its closing says why.
	_, _ = io.WriteString(post, d.head(http.MethodPost, guid, login)+echoString)
	body, err := awaitEcho(get, post)
	if err != nil {
		return nil, err
	}
	end := func(error) {
		post.Close()
		get.Close()
	}
	return &conn{Conn: post, in: body, source: get, end: end, left: maxLength - int64(len(echoString))}, nil
}

func newGUID() string { return strings.ToLower(rand.Text() + rand.Text())[:guidLength] }

// head returns the head of a GET (2.2.2.1), or that of a POST, whose form is inferred.
// With HTTP/1.0, no proxy needs to use chunked encoding.
func (d *Dialer) head(method, guid string, login *client.Login) string {
	uri := fmt.Sprintf("/%s/%s/%s,ConnType=%s", version, url.PathEscape(d.server.Hostname()), guid, longLived)
	var more string
	if method == http.MethodGet {
		uri += fmt.Sprintf(",ContentLength=%d", maxLength)
	} else {
		more = fmt.Sprintf("Content-Length: %d\r\n", maxLength)
	}
	if d.proxy != nil && d.tls == nil { // 2.2.2.1.1
		uri = "http://" + d.server.Host + uri
		if method == http.MethodGet {
			uri += ",ID=" + newGUID()
		}
		more += authorization(login, method, uri)
	}
	return fmt.Sprintf("%s %s HTTP/1.0\r\nAccept: */*\r\nContent-Type: application/octet-stream\r\nUser-Agent: %s\r\n"+
		"Pragma: no-cache\r\nExpires: 0\r\nHost: %s\r\nCache-Control: no-cache\r\n%s\r\n", method, uri, product, d.server.Host, more)
}

// awaitEcho reads the echo string, and returns the rest of the GET's body. It also watches
// the POST: a response to that can only be a refusal, after which the GET would wait in
// vain.
func awaitEcho(get, post net.Conn) (io.Reader, error) {
	refused := make(chan *answer, 1)
	go func() {
		var a *answer
		if _, err := readAnswer(post, http.MethodPost); errors.As(err, &a) {
			get.Close()
		}
		refused <- a
	}()
	body, err := readGetAnswer(get)
	_ = post.SetReadDeadline(time.Unix(1, 0)) // ends the goroutine's read, as closing would have
	if a := <-refused; a != nil && !errors.As(err, new(*answer)) {
		return nil, a
	}
	return body, err
}

func readGetAnswer(get net.Conn) (io.Reader, error) {
	raw, err := readAnswer(get, http.MethodGet)
	if err != nil {
		return nil, err
	}
	body := bufio.NewReaderSize(raw, maxEchoLength)
	if echo, err := readEcho(body); err != nil || echo != echoString {
		return nil, errors.New("the answer does not begin with the echo string, so it is not from a server of tunnels")
	}
	return body, nil
}
