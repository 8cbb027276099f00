package connlimit

import (
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// retryAfter is the wait after a failed accept, as when file descriptors have run out.
const retryAfter = 100 * time.Millisecond

// Listener returns l under the limit. A connection for which there is no room is
// sent refusal and closed. Accept fails only once l is closed.
func (m *Limit) Listener(l net.Listener, refusal string) net.Listener {
	return &listener{Listener: l, limits: []*Limit{m}, refusal: []byte(refusal)}
}

// ListenerWithReserve is like Listener, but a connection for which m has no room is
// counted under reserve, if that has room.
func (m *Limit) ListenerWithReserve(l net.Listener, refusal string, reserve *Limit) net.Listener {
	return &listener{Listener: l, limits: []*Limit{m, reserve}, refusal: []byte(refusal)}
}

type listener struct {
	net.Listener
	limits  []*Limit // in the order that they are tried
	refusal []byte
}

func (l *listener) Accept() (net.Conn, error) {
	for {
		socket, err := l.Listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil, err
		} else if err != nil {
			m := l.limits[0]
			m.warn(&m.failed, "a connection could not be accepted", slog.String("error", err.Error()))
			// The system's limit on descriptors may be below ours.
			if !errors.Is(err, syscall.EMFILE) || !m.evict(netip.Addr{}) {
				time.Sleep(retryAfter)
			}
			continue
		}
		c := &conn{Conn: socket, from: l.Listener, peer: inbound.Peer("", socket.RemoteAddr().String(), "").Address}
		for _, c.limit = range l.limits {
			if c.limit.add(c) {
				return awake.Wrap(c.withSocket()), nil
			}
		}
		// A new socket's send buffer has room for this, so the write does not block.
		_, _ = socket.Write(l.refusal)
		socket.Close()
	}
}
