// Package sipua is a minimal SIP user agent for MRCP and MSRP, built on sipgo's messages.
// It owns its sockets and transactions, so that all are bounded and end with it.
package sipua

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/evict"
)

// maxHandlers bounds the UDP requests that are handled at once. A TCP connection handles
// one at a time.
const maxHandlers = 64

// Flow is the transport path to one peer.
type Flow struct {
	Local, Remote netip.AddrPort
	TCP           bool
	write         func(message []byte, to netip.AddrPort) error
	conn          *ctrlconn.Conn // nil for UDP
}

// HoldFor protects the flow's connection, if it has one, from eviction until ctx ends.
func (f Flow) HoldFor(ctx context.Context) {
	if f.conn != nil {
		f.conn.HoldFor(ctx)
	}
}

func (f Flow) send(m sip.Message) error { return f.write([]byte(m.String()), f.Remote) }

// contact returns the Contact field by which a peer reaches this end.
func (f Flow) contact(user string) sip.Header {
	transport := ""
	if f.TCP {
		transport = ";transport=tcp"
	}
	return sip.NewHeader("Contact", fmt.Sprintf("<sip:%s@%s%s>", user, f.Local, transport))
}

// Handler gives the final response to a request other than ACK. The request has the
// fields that every request must have.
type Handler func(req *sip.Request, flow Flow) *sip.Response

// Endpoint sends requests and answers them.
type Endpoint struct {
	handle    Handler
	ctx       context.Context
	cancel    context.CancelCauseFunc
	running   sync.WaitGroup
	answering sync.WaitGroup // is added to only under mu, and only until ctx ends
	slots     chan struct{}
	udp       *net.UDPConn
	tcp       *ctrlconn.Listener
	conn      *ctrlconn.Conn

	mu      sync.Mutex
	pending map[string]chan *sip.Response // by branch and method
	unacked map[string]context.CancelFunc // by call and sequence number
	// answered caches the responses to requests, and acked the ACKs of responses. With a
	// single cache a response could be answered with a response, and two ends would loop
	// for ever.
	answered, acked *replyCache
}

func newEndpoint(handle Handler) *Endpoint {
	e := &Endpoint{
		handle: handle, slots: make(chan struct{}, maxHandlers),
		pending: map[string]chan *sip.Response{}, unacked: map[string]context.CancelFunc{},
		answered: evict.NewFIFO[string, sip.Message](maxCached), acked: evict.NewFIFO[string, sip.Message](maxCached),
	}
	e.ctx, e.cancel = context.WithCancelCause(context.Background())
	return e
}

// Listen binds one port for both UDP and TCP.
func Listen(host string, port int, handle Handler) (*Endpoint, error) {
	tcp, udp, err := ctrlconn.ListenTCPAndUDP(host, port)
	if err != nil {
		return nil, err
	}
	return NewServer(tcp, udp, handle), nil
}

// NewServer is Listen for sockets that are already bound. The endpoint closes them.
func NewServer(tcp net.Listener, udp *net.UDPConn, handle Handler) *Endpoint {
	e := newEndpoint(handle)
	e.tcp, e.udp = ctrlconn.NewListener(tcp), udp
	return e
}

// Addr returns where a listening endpoint is bound.
func (e *Endpoint) Addr() netip.AddrPort { return e.tcp.Addr }

// Serve starts a listening endpoint. A silent connection is kept for as long as wanted
// returns true.
func (e *Endpoint) Serve(connections int, wanted func(remote netip.AddrPort) bool) {
	e.tcp.Serve(connections, func(c *ctrlconn.Conn) { _ = e.readStream(c, func() bool { return wanted(c.Remote) }) })
	e.running.Go(func() {
		write := func(message []byte, to netip.AddrPort) error {
			_, err := e.udp.WriteToUDPAddrPort(message, to)
			return err
		}
		for {
			if err := e.readDatagrams(write); errors.Is(err, net.ErrClosed) {
				return
			}
		}
	})
}

// Dial returns an endpoint that talks to one peer.
func Dial(ctx context.Context, address string, tcp bool, handle Handler) (*Endpoint, Flow, error) {
	e := newEndpoint(handle)
	if tcp {
		conn, err := ctrlconn.Dial(ctx, address)
		if err != nil {
			return nil, Flow{}, err
		}
		e.conn = conn
		e.running.Go(func() { e.cancel(e.readStream(conn, nil)) })
		return e, streamFlow(conn), nil
	}
	conn, err := new(net.Dialer).DialContext(ctx, "udp", address)
	if err != nil {
		return nil, Flow{}, err
	}
	e.udp = conn.(*net.UDPConn)
	write := func(message []byte, _ netip.AddrPort) error {
		_, err := conn.Write(message)
		return err
	}
	e.running.Go(func() { e.cancel(e.readDatagrams(write)) })
	return e, Flow{Local: ctrlconn.Addr(conn.LocalAddr()), Remote: ctrlconn.Addr(conn.RemoteAddr()), write: write}, nil
}

// Close lets the answers in progress go out, closes the sockets, and waits for the
// goroutines. It is called once.
func (e *Endpoint) Close() {
	e.mu.Lock()
	e.cancel(net.ErrClosed)
	e.mu.Unlock()
	e.answering.Wait()
	if e.udp != nil {
		_ = e.udp.Close()
	}
	if e.conn != nil {
		e.conn.Close()
	}
	if e.tcp != nil {
		e.tcp.Close()
	}
	e.running.Wait()
}
