package auth

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"net/netip"
	"time"
)

const (
	// nonceLifetime is how long an unused nonce stays valid. Once used it does not expire,
	// since encoders ignore "stale".
	nonceLifetime = 5 * time.Minute
	maxNonces     = 16384
	// countWindow is how far behind the highest nonce count another may arrive.
	countWindow = 64

	stampSize = 8
	tagSize   = 16
)

var (
	errStaleNonce = errors.New("the nonce has expired, or was not issued to this address")
	errReplay     = errors.New("the Digest response has been used before")
)

// nonces issues and redeems Digest nonces. A nonce is a timestamp and an HMAC over the
// timestamp and the peer's IP address, so it takes no memory until a login has succeeded.
type nonces struct {
	key    []byte
	start  time.Time
	latest time.Duration // stamps count from start, and no two are equal
	// floor is the latest stamp that was evicted. A nonce at or below it that is not in
	// the table may have been used, so it is refused.
	floor time.Duration
	used  *lru[time.Duration, *usage]
}

type usage struct {
	verifiedFor key // the throttle's key of the user who first logged in with it
	first       netip.AddrPort
	highest     uint32
	seen        uint64 // bit n stands for the count highest-n
}

func newNonces() *nonces {
	return &nonces{key: []byte(rand.Text()), start: time.Now(), used: newLRU[time.Duration, *usage](maxNonces)}
}

func (n *nonces) issue(to netip.Addr) string {
	n.latest = max(n.latest+1, time.Since(n.start))
	return hex.EncodeToString(n.sign(n.latest, to))
}

func (n *nonces) sign(stamp time.Duration, to netip.Addr) []byte {
	b := binary.BigEndian.AppendUint64(nil, uint64(stamp))
	mac := hmac.New(sha256.New, n.key)
	mac.Write(b)
	mac.Write(to.Unmap().AsSlice())
	return mac.Sum(b)[:stampSize+tagSize]
}

// stampOf returns the stamp of a nonce, and whether we issued the nonce to that address.
func (n *nonces) stampOf(nonce string, to netip.Addr) (time.Duration, bool) {
	b, err := hex.DecodeString(nonce)
	if err != nil || len(b) != stampSize+tagSize {
		return 0, false
	}
	stamp := time.Duration(binary.BigEndian.Uint64(b))
	return stamp, hmac.Equal(b, n.sign(stamp, to))
}

// usageOf returns the record of a nonce that a login from that address has already used,
// or nil.
func (n *nonces) usageOf(nonce string, from netip.Addr) *usage {
	stamp, issued := n.stampOf(nonce, from)
	if !issued {
		return nil
	}
	u, _ := n.used.get(stamp)
	return u
}

// use redeems a nonce whose response was right. If counted is true, each nonce count is
// valid once. Otherwise the nonce is valid only on the connection that used it first.
func (n *nonces) use(nonce string, user key, from netip.AddrPort, count uint32, counted bool) error {
	stamp, issued := n.stampOf(nonce, from.Addr())
	if !issued {
		return errStaleNonce
	}
	u, known := n.used.get(stamp)
	if !known {
		if stamp <= n.floor || time.Since(n.start)-stamp > nonceLifetime {
			return errStaleNonce
		}
		u = &usage{verifiedFor: user, first: from}
		if evicted, ok := n.used.add(stamp, u); ok {
			n.floor = max(n.floor, evicted)
		}
	}
	if fresh := u.mark(count); counted && !fresh || !counted && from != u.first {
		return errReplay
	}
	return nil
}

// mark notes a count, and reports whether it is new.
func (u *usage) mark(count uint32) bool {
	if count > u.highest {
		u.seen <<= count - u.highest
		u.highest = count
	}
	behind := u.highest - count
	if behind >= countWindow || u.seen>>behind&1 != 0 {
		return false
	}
	u.seen |= 1 << behind
	return true
}
