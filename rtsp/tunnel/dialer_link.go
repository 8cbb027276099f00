package tunnel

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/auth/client"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

const (
	maxHeadSize     = 64 << 10
	maxReasonLength = 200
)

func (d *Dialer) connect(ctx context.Context) (net.Conn, error) {
	return (&net.Dialer{}).DialContext(ctx, "tcp", safeurl.Address(cmp.Or(d.proxy, d.server)))
}

// secure starts TLS if the server is https. A proxy is first asked to CONNECT to the
// server (RFC 9110 9.3.6).
func (d *Dialer) secure(ctx context.Context, socket net.Conn, login *client.Login) (net.Conn, error) {
	if d.tls == nil {
		return socket, nil
	}
	if d.proxy != nil {
		to := safeurl.Address(d.server)
		_, err := fmt.Fprintf(socket, "CONNECT %s HTTP/1.1\r\nHost: %s\r\nUser-Agent: %s\r\n%s\r\n",
			to, to, product, authorization(login, http.MethodConnect, to))
		if err == nil {
			_, err = readAnswer(socket, http.MethodConnect) // nothing follows the response until we send
		}
		if err != nil {
			return nil, err
		}
	}
	secure := tls.Client(socket, d.tls)
	if err := secure.HandshakeContext(ctx); err != nil {
		return nil, fmt.Errorf("starting TLS: %w", err)
	}
	return secure, nil
}

// authorization returns a header line for the proxy, once that has asked for one.
func authorization(login *client.Login, method, uri string) string {
	if value := login.Authorization(method, uri); value != "" {
		return "Proxy-Authorization: " + value + "\r\n"
	}
	return ""
}

// answer is a response other than 200, from the server or the proxy.
type answer struct {
	method     string
	status     int
	text       string
	challenges []string
}

func (a *answer) Error() string { return fmt.Sprintf("the %s was answered %s", a.method, a.text) }

// readAnswer returns the body of a 200. Any other response is an *answer (2.2.1.4).
func readAnswer(socket net.Conn, method string) (io.Reader, error) {
	head := &io.LimitedReader{R: socket, N: maxHeadSize}
	res, err := http.ReadResponse(bufio.NewReader(head), nil) //nolint:bodyclose // That would read it to its end. The socket is closed.
	switch {
	case err != nil && head.N == maxHeadSize:
		return nil, fmt.Errorf("the %s got no answer, as when the server goes by another name: %w", method, err)
	case err != nil:
		return nil, fmt.Errorf("the answer to the %s is not an HTTP head of up to %d bytes: %s", method, maxHeadSize, inbound.Printable(err.Error(), maxReasonLength))
	case res.StatusCode == http.StatusOK:
		head.N = math.MaxInt64
		return res.Body, nil
	}
	a := &answer{method: method, status: res.StatusCode, text: inbound.Printable(res.Status, maxReasonLength), challenges: res.Header.Values("Proxy-Authenticate")}
	if strings.HasPrefix(res.Header.Get("Content-Type"), "text/plain") {
		_ = socket.SetReadDeadline(time.Now().Add(grace)) // the status alone will do
		if reason, _ := io.ReadAll(io.LimitReader(res.Body, maxReasonLength)); len(reason) > 0 {
			a.text += ": " + inbound.Printable(string(reason), maxReasonLength)
		}
	}
	return nil, a
}
