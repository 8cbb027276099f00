package tunnel

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	guid    = "hczn5kctbrpxfgkgxzqs6zmkp9uwvswszvs6f72"
	postURI = "/2.0/server.example/" + guid + ",ConnType=LongLived"
	getURI  = postURI + ",ContentLength=2147479552"
	ping    = "GroovePing: 1.0,Ping\r\n"
	home    = "192.0.2.1"
)

// rig is a Listener behind net/http, on pipes and with a fake clock. Each step
// returns when the server has done all that it can.
type rig struct {
	*testing.T
	listener *Listener
	log      *testkit.Log
	names    []string
	sockets  chan net.Conn
	tunnels  chan net.Conn
	wg       sync.WaitGroup
}

func withRig(t *testing.T, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, log: testkit.NewLog(t), sockets: make(chan net.Conn), tunnels: make(chan net.Conn, 2*maxHalfOpenEach)}
		r.listener = NewListener(r.Addr(), ListenerOptions{Logger: r.log.Logger(), Names: func() []string { return r.names }})
		server := &http.Server{Handler: r.listener}
		r.wg.Go(func() { _ = server.Serve(r) })
		r.wg.Go(func() {
			for c, err := r.listener.Accept(); err == nil; c, err = r.listener.Accept() {
				r.tunnels <- c
			}
		})
		defer r.wg.Wait()
		defer server.Close()
		defer r.listener.Close()
		synctest.Wait()
		test(r)
	})
}

func (r *rig) Accept() (net.Conn, error) {
	if c, ok := <-r.sockets; ok {
		return c, nil
	}
	return nil, net.ErrClosed
}

func (r *rig) Close() error   { close(r.sockets); return nil }
func (r *rig) Addr() net.Addr { return addressOf("198.51.100.1") }

func addressOf(ip string) net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr(ip), 80))
}

// socket is the server's end of a pipe.
type socket struct {
	net.Conn
	local, remote net.Addr
	writes        atomic.Int64
}

func (s *socket) LocalAddr() net.Addr  { return s.local }
func (s *socket) RemoteAddr() net.Addr { return s.remote }

func (s *socket) Write(b []byte) (int, error) {
	s.writes.Add(1)
	return s.Conn.Write(b)
}

// peer collects all that a connection brings.
type peer struct {
	net.Conn
	far    *socket
	got    testkit.Log
	closed atomic.Bool
}

func (r *rig) collect(c net.Conn) *peer {
	p := &peer{Conn: c}
	r.wg.Go(func() {
		_, _ = io.Copy(&p.got, c)
		p.closed.Store(true)
	})
	synctest.Wait()
	return p
}

func (p *peer) send(text string) *peer {
	go func() { _, _ = io.WriteString(p, text) }() // the bubble waits for it
	synctest.Wait()
	return p
}

func (p *peer) hangUp() {
	p.Close()
	synctest.Wait()
}

func (r *rig) request(from, method, uri, headers, body string) *peer {
	near, far := net.Pipe()
	s := &socket{Conn: far, local: r.Addr(), remote: addressOf(from)}
	r.sockets <- s
	p := r.collect(near)
	p.far = s
	return p.send(fmt.Sprintf("%s %s HTTP/1.1\r\nHost: server.example:8080\r\n%s\r\n%s", method, uri, headers, body))
}

func (r *rig) get(uri string) *peer { return r.request(home, "GET", uri, "", "") }

func (r *rig) post(uri, body string) *peer {
	return r.request(home, "POST", uri, "Content-Length: 2147479552\r\n", body)
}

// accepted returns the next tunnel.
func (r *rig) accepted() *peer {
	r.Helper()
	if len(r.tunnels) == 0 {
		r.Fatal("no tunnel was accepted")
	}
	return r.collect(<-r.tunnels)
}

func (r *rig) requireNoTunnel() {
	r.Helper()
	if len(r.tunnels) > 0 {
		r.Fatal("a tunnel was accepted")
	}
}

// answer returns the status and the headers that p has got, and all that follows them.
func (r *rig) answer(p *peer) (int, http.Header, string) {
	r.Helper()
	head, body, _ := strings.Cut(p.got.String(), "\r\n\r\n")
	res, err := http.ReadResponse(bufio.NewReader(strings.NewReader(head+"\r\n\r\n")), nil)
	if err != nil {
		r.Fatalf("the answer is %q: %v", p.got.String(), err)
	}
	defer res.Body.Close()
	return res.StatusCode, res.Header, body
}

func (r *rig) requireBody(p *peer, want string) {
	r.Helper()
	if status, _, body := r.answer(p); status != http.StatusOK || body != want {
		r.Fatalf("got %d and %q, want 200 and %q", status, body, want)
	}
}

func (r *rig) requireGot(p *peer, want string) {
	r.Helper()
	if got := p.got.String(); got != want {
		r.Fatalf("got %q, want %q", got, want)
	}
}

func (r *rig) requireClosed(want bool, peers ...*peer) {
	r.Helper()
	for i, p := range peers {
		if p.closed.Load() != want {
			r.Fatalf("connection %d: closed is %v", i, !want)
		}
	}
}

// requireRefused takes a status of zero for no answer.
func (r *rig) requireRefused(p *peer, want int, logged string) {
	r.Helper()
	pass(grace)
	if r.requireClosed(true, p); want == 0 {
		r.requireGot(p, "")
	} else if status, _, body := r.answer(p); status != want || !strings.Contains(body, logged) {
		r.Fatalf("got %d and %q, want %d and %q", status, body, want, logged)
	}
	if !strings.Contains(r.log.String(), logged) {
		r.Fatalf("the log lacks %q", logged)
	}
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}
