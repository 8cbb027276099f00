// Package tunnel carries a connection, such as one of RTSP, in two HTTP requests: the
// response to a GET in one direction, and the body of a POST in the other. That gets it
// through a proxy which passes only HTTP.
//
// A [Listener] accepts the LongLived encapsulation of MS-GRVHENC, whose sections the
// comments cite, and RTSP over HTTP as QuickTime defined it. A [Dialer] speaks LongLived.
// Neither request can name a destination: a tunnel leads to whoever calls Accept. An
// rtsp.Server that does so should have no RTP sockets, or it would send media by UDP to
// the address of a proxy.
package tunnel

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/wmbridge/wmbridge/internal/lib/evict"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// ListenerOptions configures a Listener. Its zero value is ready to use.
type ListenerOptions struct {
	// Names returns the host names that LongLived requests may use for the server, besides
	// the IP address that they reach. If it is nil or returns none, the only name is that
	// in the request's Host header.
	Names func() []string
	// Logger is told why a tunnel was refused or has failed. Nil discards that.
	Logger *slog.Logger
}

// Listener is an http.Handler for the requests that [IsRequest] picks, and a net.Listener
// of the tunnels that they make. A tunnel has the addresses of its GET's connection, and
// ends when that is closed. Half-open tunnels expire, and their number is limited, both in
// total and for each address.
type Listener struct {
	opts     ListenerOptions
	addr     net.Addr
	table    table
	accepted chan net.Conn
	done     chan struct{}
	handlers sync.WaitGroup // is added to only under the table's mutex, until the table is closed
}

// NewListener returns a listener, which must be closed. Addr is that of the HTTP server.
func NewListener(addr net.Addr, opts ListenerOptions) *Listener {
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	return &Listener{
		opts: opts, addr: addr, accepted: make(chan net.Conn), done: make(chan struct{}),
		table: table{pairs: make(map[key]*pair), spent: evict.NewFIFO[key, struct{}](maxSpent)},
	}
}

// Accept returns the next tunnel, or net.ErrClosed.
func (l *Listener) Accept() (net.Conn, error) {
	select {
	case c := <-l.accepted:
		return c, nil
	case <-l.done:
		return nil, net.ErrClosed
	}
}

// Addr returns the address that NewListener was given.
func (l *Listener) Addr() net.Addr { return l.addr }

// Close ends all tunnels, even those that were accepted, and waits for their requests.
func (l *Listener) Close() error {
	t := &l.table
	t.mu.Lock()
	if !t.closed {
		t.closed = true
		close(l.done)
	}
	for _, p := range t.pairs {
		t.remove(p)
	}
	t.mu.Unlock()
	l.handlers.Wait()
	return nil
}

// ServeHTTP takes over the request's connection, which must be of HTTP/1, and
// returns when that ends.
func (l *Listener) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !IsRequest(r) {
		http.Error(w, "this is not a request for a tunnel", http.StatusBadRequest)
		return
	}
	h, err := takeOver(w, r)
	if err != nil {
		http.Error(w, "a tunnel needs HTTP/1 connections of its own", http.StatusHTTPVersionNotSupported)
		return
	}
	if l.track() {
		defer l.handlers.Done()
	}
	defer h.socket.Close()
	h.request, err = parseRequest(r)
	if err == nil && h.dialect == longLived {
		err = l.checkName(h, r.Host)
	}
	h.log = l.opts.Logger.With("tunnel", string(h.dialect), "address", r.RemoteAddr)
	if err != nil {
		l.table.fail(h)
		h.refuse(err)
		return
	}
	l.serve(h)
}

func (l *Listener) track() bool {
	l.table.mu.Lock()
	defer l.table.mu.Unlock()
	if !l.table.closed {
		l.handlers.Add(1)
	}
	return !l.table.closed
}

var errName = errors.New("the name in the URI is not this server's")

// checkName checks the server's name in the URI (3.2.5.1.1, step 4).
func (l *Listener) checkName(h *half, host string) error {
	var names []string
	if l.opts.Names != nil {
		names = l.opts.Names()
	}
	if len(names) == 0 {
		names = []string{host}
	}
	name := plainName(h.server)
	same := func(own string) bool { return plainName(own) == name }
	if name != "" && (slices.ContainsFunc(names, same) || same(h.socket.LocalAddr().String())) {
		return nil
	}
	return fmt.Errorf("%w: %q", errName, inbound.Printable(h.server, 255))
}

// plainName returns a host without its port, in canonical form.
func plainName(host string) string {
	address, err := netip.ParseAddr(host)
	if err != nil {
		host = (&url.URL{Host: host}).Hostname()
		if address, err = netip.ParseAddr(host); err != nil {
			return strings.ToLower(strings.TrimSuffix(host, "."))
		}
	}
	return address.Unmap().WithZone("").String()
}
