package auth

import (
	"crypto/rand"
	"errors"
	"net/netip"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/auth/ntlm"
)

const (
	handshakeLifetime = 30 * time.Second
	maxHandshakes     = 4096
)

var errNoHandshake = errors.New("the NTLM challenge has expired, has been used, or was not issued on this connection")

// handshakes holds the outstanding NTLM challenge of each connection, keyed by the peer's
// address and port.
type handshakes struct {
	open *lru[netip.AddrPort, handshake]
}

type handshake struct {
	nonce  ntlm.Nonce
	issued time.Time
}

func newHandshakes() handshakes {
	return handshakes{open: newLRU[netip.AddrPort, handshake](maxHandshakes)}
}

// begin replaces the connection's challenge with a new one.
func (h handshakes) begin(conn netip.AddrPort) (nonce ntlm.Nonce) {
	rand.Read(nonce[:])
	h.open.take(conn)
	h.open.add(conn, handshake{nonce: nonce, issued: time.Now()})
	return nonce
}

// end uses up the connection's challenge, whether or not the answer is right.
func (h handshakes) end(conn netip.AddrPort) (ntlm.Nonce, error) {
	open, ok := h.open.take(conn)
	if !ok || time.Since(open.issued) > handshakeLifetime {
		return ntlm.Nonce{}, errNoHandshake
	}
	return open.nonce, nil
}
