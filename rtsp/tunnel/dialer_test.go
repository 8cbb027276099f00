package tunnel

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/icholy/digest"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func dial(t *testing.T, server string, opts DialerOptions) (net.Conn, error) {
	d, err := NewDialer(server, opts)
	must(t, err)
	ctx, cancel := context.WithCancel(testkit.Context(t))
	defer cancel() // the tunnel outlives it
	c, err := d.Dial(ctx)
	if err == nil {
		t.Cleanup(func() { c.Close() })
	}
	return c, err
}

// scripted is a server or a proxy that writes what reply returns, and then waits
// for the client to close.
func scripted(t *testing.T, reply func(*http.Request) string) *url.URL {
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if c, _, err := http.NewResponseController(w).Hijack(); err == nil {
			defer c.Close()
			_, _ = io.WriteString(c, reply(r))
			_, _ = io.Copy(io.Discard, c)
		}
	}))
	t.Cleanup(s.Close)
	return &url.URL{Scheme: "http", Host: s.Listener.Addr().String()}
}

func answerGet(r *http.Request) string {
	if r.Method == http.MethodGet {
		return "HTTP/1.0 200 OK\r\nContent-Length: 2147479552\r\n\r\n" + ping
	}
	return ""
}

func TestDialerSendsTheRequestsOfTheSpecification(t *testing.T) {
	requests, guids := make(chan *http.Request, 2), make(map[string]int)
	at := scripted(t, func(r *http.Request) string { requests <- r; return answerGet(r) })
	const path = `/2\.0/127\.0\.0\.1/([a-z0-9]{39}),ConnType=LongLived`
	for proxy, want := range map[*url.URL]map[string]string{
		nil: {"GET": path + `,ContentLength=2147479552`, "POST": path},
		at:  {"GET": at.String() + path + `,ContentLength=2147479552,ID=\w+`, "POST": at.String() + path},
	} {
		_, err := dial(t, at.String(), DialerOptions{Proxy: proxy})
		must(t, err)
		for range 2 {
			r := <-requests
			m := regexp.MustCompile("^" + want[r.Method] + "$").FindStringSubmatch(r.RequestURI)
			if m == nil || r.Host != at.Host || r.Method == http.MethodPost && r.ContentLength != 2147479552 {
				t.Fatalf("got %+v", r)
			}
			guids[m[1]]++
			for _, name := range []string{"Accept", "Content-Type", "User-Agent", "Pragma", "Expires", "Cache-Control"} {
				if r.Header.Get(name) == "" {
					t.Errorf("the %s lacks %s", r.Method, name)
				}
			}
		}
	}
	if len(guids) != 2 {
		t.Errorf("two tunnels have the GUIDs %v", guids)
	}
}

func TestDialerReachesAListenerWithAndWithoutTLS(t *testing.T) {
	for _, start := range []func(http.Handler) *httptest.Server{httptest.NewServer, httptest.NewTLSServer} {
		l := NewListener(nil, ListenerOptions{})
		s := start(l)
		defer s.Close()
		defer l.Close()
		roots := x509.NewCertPool()
		if s.TLS != nil {
			roots.AddCert(s.Certificate())
		}
		near, err := dial(t, s.URL, DialerOptions{TLS: &tls.Config{RootCAs: roots}})
		must(t, err)
		far, err := l.Accept()
		must(t, err)
		sent := make([]byte, 1<<20)
		rand.Read(sent)
		go func() {
			_, _ = io.CopyN(far, far, int64(len(sent)))
			far.Close()
		}()
		go func() { _, _ = near.Write(sent) }()
		if got, err := io.ReadAll(near); err != nil || !bytes.Equal(got, sent) {
			t.Errorf("%s: %d of %d bytes came back: %v", s.URL, len(got), len(sent), err)
		}
	}
}

func TestDialerClosesBothHalvesAtTheContentLength(t *testing.T) {
	c, err := dial(t, scripted(t, answerGet).String(), DialerOptions{})
	must(t, err)
	own, _ := c.(*conn)
	if own.left != 2147479552-int64(len(ping)) {
		t.Fatalf("it would send %d bytes", own.left)
	}
	own.left = 5
	if n, err := io.WriteString(c, "123456"); n != 0 || !errors.Is(err, errLength) {
		t.Errorf("it wrote %d bytes: %v", n, err)
	}
	for _, half := range []net.Conn{own.Conn, own.source} {
		if err := half.Close(); !errors.Is(err, net.ErrClosed) {
			t.Errorf("a half was still open: %v", err)
		}
	}
}

func TestDialerAnswersAProxysDigest(t *testing.T) {
	challenge := &digest.Challenge{Realm: "proxy", Nonce: "abc", QOP: []string{"auth"}}
	proxy := scripted(t, func(r *http.Request) string {
		if got, err := digest.ParseCredentials(r.Header.Get("Proxy-Authorization")); err == nil {
			want, _ := digest.Digest(challenge, digest.Options{Method: r.Method, URI: r.RequestURI, Count: got.Nc, Cnonce: got.Cnonce, Username: "gate", Password: "keeper"})
			if got.Response == want.Response {
				return answerGet(r)
			}
		}
		return fmt.Sprintf("HTTP/1.0 407 Log in\r\nProxy-Authenticate: %s\r\n\r\n", challenge)
	})
	for login, want := range map[*url.Userinfo]string{
		url.UserPassword("gate", "keeper"): "<nil>", url.UserPassword("gate", "guess"): "check the name and the password", nil: "no login was given",
	} {
		proxy.User = login
		if _, err := dial(t, "http://"+proxy.Host, DialerOptions{Proxy: proxy}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestDialerSaysWhyThereIsNoTunnel(t *testing.T) {
	for _, c := range []struct{ get, post, want string }{
		{"HTTP/1.1 200 OK\r\n\r\n<html>", "", "does not begin with the echo string"},
		{"HTTP/1.1 200 OK\r\n\r\nGroovePing: 1.0,Pong\r\n", "", "does not begin with the echo string"},
		{"HTTP/1.1 302 Found\r\nLocation: /\r\n\r\n", "", "GET was answered 302"},
		{"", "HTTP/1.1 413 Too large\r\nContent-Type: text/plain\r\nContent-Length: 4\r\n\r\na\x1bb\n", "POST was answered 413 Too large: a b"},
		{"RTSP/1.0 400 Bad Request\r\n\r\n", "", "not an HTTP head"},
		{"HTTP/1.1 200 OK\r\nA: " + strings.Repeat("a", maxHeadSize), "", "not an HTTP head"},
	} {
		at := scripted(t, func(r *http.Request) string { return map[string]string{"GET": c.get, "POST": c.post}[r.Method] })
		if _, err := dial(t, at.String(), DialerOptions{}); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestDialEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	d, err := NewDialer(scripted(t, func(*http.Request) string { cancel(); return "" }).String(), DialerOptions{})
	must(t, err)
	if _, err := d.Dial(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestDialerTakesOnlyAHostAndHidesPasswords(t *testing.T) {
	for _, server := range []string{"", "host:80", "rtsp://host", "http://", "http://host/live", "http://a:secret@host", "http://a:secret@host:x"} {
		if _, err := NewDialer(server, DialerOptions{}); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q gives %v", server, err)
		}
	}
	if _, err := NewDialer("http://host", DialerOptions{Proxy: &url.URL{Scheme: "socks5", Host: "proxy"}}); err == nil {
		t.Error("a SOCKS proxy was taken")
	}
}
