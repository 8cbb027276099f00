package push

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

const dialTimeout = 10 * time.Second

// dial opens a connection for a route. An https server must present a
// certificate that the system trusts.
func dial(ctx context.Context, r *route) (*clientConn, error) {
	open := dialTCP
	if r.tunnels() {
		open = dialTunnel
	}
	socket, err := open(ctx, r)
	if err != nil {
		return nil, err
	}
	if r.secure() {
		if socket, err = startTLS(ctx, socket, r.target.Hostname()); err != nil {
			return nil, err
		}
	}
	return newClientConn(ctx, socket), nil
}

// startTLS performs the TLS handshake, and closes the socket if that fails.
func startTLS(ctx context.Context, socket net.Conn, host string) (net.Conn, error) {
	handshake, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	secure := tls.Client(socket, &tls.Config{ServerName: host})
	if err := secure.HandshakeContext(handshake); err != nil {
		socket.Close()
		if handshake.Err() != nil && ctx.Err() == nil {
			return nil, fmt.Errorf("starting TLS: no answer within %v: %w", dialTimeout, err)
		}
		return nil, fmt.Errorf("starting TLS: %w", err)
	}
	return tlsSocket{secure}, nil
}

func dialTCP(ctx context.Context, r *route) (net.Conn, error) {
	socket, err := r.dialer.DialContext(ctx, "tcp", r.address())
	if err != nil {
		return nil, err
	}
	return awake.Wrap(socket), nil
}

// dialTunnel has the proxy connect to the server (RFC 9110 9.3.6).
func dialTunnel(ctx context.Context, r *route) (net.Conn, error) {
	for { // client.Login limits the number of attempts
		socket, err := dialTCP(ctx, r)
		if err != nil {
			return nil, err
		}
		l := newClientConn(ctx, socket)
		a, err := l.exchange(r.tunnelHead())
		if err == nil && a.ok() {
			r.proxyLogin.Accepted()
			l.unwatch()
			_ = socket.SetDeadline(time.Time{}) // a closed socket fails the handshake anyway
			return socket, nil
		}
		l.close()
		if err == nil && a.status != http.StatusProxyAuthRequired {
			err = a
		} else if err == nil {
			err = explain(a, r.proxyChallenged(a))
		}
		if err != nil {
			return nil, fmt.Errorf("asking the proxy for a tunnel: %w", err)
		}
	}
}

// tlsSocket is a tls.Conn that closes without close_notify. Sending it could
// block for 5 s on a stalled server, and $E already marks the end of a push.
type tlsSocket struct{ *tls.Conn }

func (s tlsSocket) Close() error { return s.NetConn().Close() }
