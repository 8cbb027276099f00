package tunnel

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
	"github.com/wmbridge/wmbridge/internal/lib/evict"
)

const (
	// establishTimeout is the ConnectionEstablishment timer.
	establishTimeout = 15 * time.Second
	maxHalfOpen      = 1024
	maxHalfOpenEach  = 64 // for one IPv4 address or IPv6 /64
	// maxPosts bounds the POSTs of a QuickTime tunnel that wait for their turn.
	maxPosts = 8
	// maxSpent is how many GUIDs are remembered after their tunnels have ended.
	maxSpent = 4096
)

var (
	errExpired      = fmt.Errorf("the other half or the echo string did not come within %v; a proxy may be holding the POST back", establishTimeout)
	errReused       = refusal{http.StatusBadRequest, "the GUID or the cookie has been used before"}
	errOtherNetwork = refusal{http.StatusBadRequest, "the two halves come from different networks"}
	errPosts        = refusal{http.StatusServiceUnavailable, fmt.Sprintf("the tunnel has %d POSTs already", maxPosts)}
	errEvicted      = fmt.Errorf("it was half open, and made room for another: the limits are %d, and %d for an address", maxHalfOpen, maxHalfOpenEach)
	errClosed       = refusal{http.StatusServiceUnavailable, "the server is shutting down"}
)

// table pairs the halves of both dialects. It is the VirtualConnectionGUIDList.
type table struct {
	mu       sync.Mutex
	closed   bool
	pairs    map[key]*pair
	halfOpen evict.Table[*pair]
	spent    *evict.FIFO[key, struct{}] // the keys that may not be used again
}

// join adds h to its tunnel (3.2.5.1.1, step 6), and returns the POST that came
// before it, if any. A refusal leaves the tunnel as it was.
func (t *table) join(h *half) (p *pair, before *half, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch p = t.pairs[h.key]; {
	case t.closed:
		err = errClosed
	case p == nil:
		p, err = t.open(h)
	case h.get && p.get != nil, !h.get && p.post != nil && p.dialect == longLived:
		err = errReused
	case !p.admits(h.from):
		err = errOtherNetwork
	case !h.get && p.posts >= maxPosts:
		err = errPosts
	}
	switch {
	case err != nil:
		return nil, nil, err
	case h.get:
		p.get = h
	default:
		before, p.post = p.post, h
		p.posts++
	}
	if p.get != nil && p.post != nil {
		connlimit.HoldWith(p.get.socket, p.post.socket)
	}
	return p, before, nil
}

func (t *table) open(h *half) (*pair, error) {
	if _, spent := t.spent.Get(h.key); spent {
		return nil, errReused
	}
	t.makeRoom(h.from)
	p := &pair{key: h.key, origin: h.from, log: h.log}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	p.pipeIn, p.pipeOut = net.Pipe()
	p.timer = time.AfterFunc(establishTimeout, func() { t.end(p, errExpired) })
	t.pairs[p.key] = p
	t.halfOpen.Add(p, p.origin)
	return p, nil
}

// makeRoom evicts an old half-open tunnel if a limit is reached. A real tunnel completes
// within a round trip, and refusing it would let tunnels that never complete keep it out.
func (t *table) makeRoom(from netip.Addr) {
	old, n := t.halfOpen.ByAddress(from)
	if n < maxHalfOpenEach {
		if t.halfOpen.Len() < maxHalfOpen {
			return
		}
		old, _ = t.halfOpen.Victim(from)
	}
	t.remove(old)
	old.log.Info("tunnel closed", "why", errEvicted)
}

// ready notes that h has done its part of the handshake, and reports whether that
// establishes the tunnel.
func (t *table) ready(p *pair, h *half) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if p.established() || t.pairs[p.key] != p {
		return false
	}
	p.getReady, p.postReady = p.getReady || h.get, p.postReady || !h.get
	if p.established() {
		t.halfOpen.Remove(p)
	}
	return p.established()
}

func (t *table) isEstablished(p *pair) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return p.established()
}

// leave notes that a POST has ended.
func (t *table) leave(p *pair) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p.posts--
}

// fail closes the virtual connection of an invalid LongLived request: the other half is
// closed if it is waiting, and refused if it comes later.
func (t *table) fail(h *half) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch p := t.pairs[h.key]; {
	case h.dialect != longLived || h.id == "":
	case p == nil:
		t.spend(h.key)
	case p.admits(h.from) && (h.get && p.get == nil || !h.get && p.post == nil):
		t.remove(p)
	}
}

// end closes a tunnel, and logs the cause unless that is nil.
func (t *table) end(p *pair, cause error) {
	t.mu.Lock()
	live := t.pairs[p.key] == p
	if live {
		t.remove(p)
	}
	t.mu.Unlock()
	if live && cause != nil {
		p.log.Info("tunnel closed", "why", cause)
	}
}

func (t *table) remove(p *pair) {
	delete(t.pairs, p.key)
	t.halfOpen.Remove(p)
	if p.dialect == longLived {
		t.spend(p.key)
	}
	p.timer.Stop()
	p.pipeIn.Close()
	p.cancel()
}

func (t *table) spend(k key) { t.spent.Put(k, struct{}{}) }
