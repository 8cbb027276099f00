package push

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

func TestAClientWaitsAsLongAsEachLimit(t *testing.T) {
	refuse := func(server net.Conn) { fmt.Fprint(server, "HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n") }
	drain := func(server net.Conn) { _, _ = io.ReadFull(server, make([]byte, 1)) } // the client may have gone
	for name, c := range map[string]struct {
		limit          time.Duration
		client         func(*clientConn, net.Conn) error
		server         func(net.Conn)
		within, beyond string
	}{
		"a write": {30 * time.Second, func(l *clientConn, _ net.Conn) error { return l.write([]byte{0}) }, drain, "<nil>", "took no data"},
		"an answer": {30 * time.Second, func(l *clientConn, server net.Conn) error {
			go drain(server)
			_, err := l.exchange([]byte{0})
			return err
		}, refuse, "<nil>", "did not answer in time"},
		"a last refusal": {5 * time.Second, func(l *clientConn, _ net.Conn) error { return (&Client{conn: l}).awaitFinalResponse() }, refuse, "403", "did not answer in time"},
	} {
		for delay, want := range map[time.Duration]string{c.limit - 1: c.within, c.limit + 1: c.beyond} {
			synctest.Test(t, func(t *testing.T) {
				socket, server := net.Pipe()
				l := newClientConn(t.Context(), socket)
				defer l.close()
				defer time.AfterFunc(delay, func() { c.server(server) }).Stop()
				if err := c.client(l, server); !strings.Contains(fmt.Sprint(err), want) {
					t.Errorf("%s after %v: got %v, want %s", name, delay, err, want)
				}
			})
		}
	}
}

func TestAClientKeeps32CookiesOf1KiB(t *testing.T) {
	r := route{cookies: map[string]string{}}
	r.keepCookies([]string{"over=" + strings.Repeat("x", 1025-len("over="))})
	for i := range 33 {
		r.keepCookies([]string{fmt.Sprintf("%02d=%s; Path=/", i, strings.Repeat("x", 1024-len("00=")))})
	}
	r.keepCookies([]string{"00=new"})
	if len(r.cookies) != 32 || r.cookies["over"] != "" || r.cookies["31"] == "" || r.cookies["00"] != "new" {
		t.Errorf("%d cookies are kept: %.8q", len(r.cookies), r.cookies)
	}
}

func TestAClientKeeps1MiBToSendAgain(t *testing.T) {
	var r pushStart
	for range 32 {
		r.note(make([]byte, 32<<10))
	}
	if r.overflow || len(r.sent) != 1<<20 {
		t.Errorf("%d bytes are kept, and more is lost: %t", len(r.sent), r.overflow)
	}
	if r.note([]byte{0}); !r.overflow || len(r.sent) != 1<<20 {
		t.Errorf("after one more, %d bytes are kept, and more is lost: %t", len(r.sent), r.overflow)
	}
}

func TestAClientHasTenSecondsToConnect(t *testing.T) {
	for delay, want := range map[time.Duration]string{10*time.Second - 1: "refused", 10*time.Second + 1: "i/o timeout"} {
		synctest.Test(t, func(t *testing.T) {
			r, err := newRoute("http://127.0.0.1/live", ClientOptions{})
			must(t, err)
			// This stands for the network, so nothing is sent.
			r.dialer.ControlContext = func(ctx context.Context, _, _ string, _ syscall.RawConn) error {
				if !sleep.For(ctx, delay) {
					return os.ErrDeadlineExceeded
				}
				return errors.New("refused")
			}
			_, err = dial(t.Context(), &r)
			expectError(t, err, want)
		})
	}
}

func TestATLSHandshakeHasTenSeconds(t *testing.T) {
	web := trustedServer(t, http.NotFoundHandler())
	for delay, want := range map[time.Duration]string{10*time.Second - 1: "<nil>", 10*time.Second + 1: "starting TLS: no answer within 10s"} {
		synctest.Test(t, func(t *testing.T) {
			socket, server := net.Pipe()
			defer socket.Close()
			defer time.AfterFunc(delay, func() {
				_ = tls.Server(server, &tls.Config{Certificates: web.TLS.Certificates}).Handshake() // the client tells
			}).Stop()
			if _, err := startTLS(t.Context(), socket, "127.0.0.1"); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("after %v: got %v, want %s", delay, err, want)
			}
		})
	}
}

func TestA401OfUpTo64KiBKeepsItsConnection(t *testing.T) {
	const head = "HTTP/1.1 401 Unauthorized\r\nContent-Length: %05d\r\n\r\n"
	for over := range 2 {
		synctest.Test(t, func(t *testing.T) {
			socket, server := net.Pipe()
			l, size := newClientConn(t.Context(), socket), 64<<10-len(fmt.Sprintf(head, 0))+over
			defer l.close()
			go func() {
				_, _ = server.Read(make([]byte, 1)) // the client tells
				fmt.Fprintf(server, head+"%s", size, strings.Repeat("x", size))
			}()
			if a, err := l.exchange([]byte{0}); err != nil || a.reusable != (over == 0) {
				t.Errorf("%d bytes over: got %+v and %v", over, a, err)
			}
		})
	}
}
