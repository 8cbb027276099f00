package rtsp

import (
	"errors"
	"log/slog"
	"math"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// readRetryDelay keeps a socket that fails every read from taking a whole core.
const readRetryDelay = time.Millisecond

// datagramReader is the part of a UDP socket that feedback reads from.
type datagramReader interface {
	ReadFromUDPAddrPort([]byte) (int, netip.AddrPort, error)
}

// feedback reads the server's RTCP port, and passes what players send to their sessions.
type feedback struct {
	// reports has the sessions that take RTCP as a keep-alive, keyed by the player's RTCP
	// port.
	reports registry[netip.AddrPort, *session]
	nacks   registry[nackSource, *resender]
}

// read returns once the socket is closed. Any other error concerns only one datagram: that
// is how Windows reports an oversized datagram, and some ICMP messages.
func (f *feedback) read(socket datagramReader, log *slog.Logger) {
	buf := make([]byte, math.MaxUint16)
	for {
		n, from, err := socket.ReadFromUDPAddrPort(buf)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			log.Debug("a datagram on the RTCP port can't be read", "error", err)
			time.Sleep(readRetryDelay)
		default:
			f.dispatch(buf[:n], canonical(from))
		}
	}
}

func (f *feedback) dispatch(datagram []byte, from netip.AddrPort) {
	if !startsLikeRTCP(datagram) {
		return
	}
	f.reports.each(from, (*session).keepAlive)
	if request, ok := parseNACK(datagram); ok {
		f.nacks.each(nackSource{from.Addr(), request.rtxSSRC}, func(r *resender) { r.request(request.lost) })
	}
}

// startsLikeRTCP checks the version and the range of packet types (RFC 5761 4).
func startsLikeRTCP(b []byte) bool { return len(b) >= 4 && b[0]>>6 == 2 && b[1] >= 192 && b[1] <= 223 }

// canonical spells an address the same way whichever socket it was learned from.
func canonical(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap().WithZone(""), a.Port())
}

// registry is a map in which several values may share a key, since players behind one NAT
// can name the same port. It is safe for concurrent use.
type registry[K, V comparable] struct {
	mu     sync.Mutex
	values map[K][]V
}

func (r *registry[K, V]) add(key K, value V) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.values == nil {
		r.values = make(map[K][]V)
	}
	r.values[key] = append(r.values[key], value)
}

// remove deletes a value. It waits for any call of each that is using it.
func (r *registry[K, V]) remove(key K, value V) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if rest := slices.DeleteFunc(r.values[key], func(v V) bool { return v == value }); len(rest) > 0 {
		r.values[key] = rest
	} else {
		delete(r.values, key)
	}
}

// each calls f, which must not block, for the values of a key.
func (r *registry[K, V]) each(key K, f func(V)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, value := range r.values[key] {
		f(value)
	}
}
