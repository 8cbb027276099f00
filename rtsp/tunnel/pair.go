package tunnel

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"time"
)

// A GUID of strongGUID characters is assumed to be unguessable.
const strongGUID = 32

// pair is the state of a tunnel, from its first request on.
type pair struct {
	key
	origin netip.Addr // of that request
	log    *slog.Logger
	// ctx ends with the tunnel, which closes its halves.
	ctx    context.Context
	cancel context.CancelFunc
	timer  *time.Timer
	// The POSTs write to pipeIn, and the tunnel's user reads from pipeOut.
	pipeIn, pipeOut net.Conn
	decoder         decoder // for the POST whose turn it is

	// The table's mutex guards these. Once the tunnel is established, get no longer
	// changes, and nor does a LongLived post.
	get, post           *half // post is the latest
	posts               int
	getReady, postReady bool
}

func (p *pair) established() bool { return p.getReady && p.postReady }

// admits reports whether a half from an address may join p. A proxy farm has several
// addresses, most often in one network. Only a strong GUID may come from anywhere: a
// cookie is only as good as its player's random numbers, and opens the tunnel to new POSTs
// for its whole life.
func (p *pair) admits(from netip.Addr) bool {
	return p.dialect == longLived && len(p.id) >= strongGUID || prefix(from, 24, 48) == prefix(p.origin, 24, 48)
}

func prefix(a netip.Addr, bits4, bits6 int) netip.Prefix {
	if a.Is4() {
		return netip.PrefixFrom(a, bits4).Masked()
	}
	return netip.PrefixFrom(a, bits6).Masked()
}
