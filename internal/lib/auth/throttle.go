package auth

import (
	"crypto/sha256"
	"fmt"
	"net/netip"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	failureCost = time.Second
	// failureBurst is how many logins may fail before the rate limit sets in.
	failureBurst = 20
	// A user who has logged in from an address has a larger burst there, and a larger
	// one still with the same program. Each outlasts an attack that exhausts the one before.
	knownUserBurst  = 300
	knownAgentBurst = 1000

	maxCounters    = 16384
	maxKnownLogins = 16384
)

// throttle limits the rate of failed logins. Each failure is charged to leaky buckets of
// its address: that of the right, so that guessing viewers' names keeps no encoder out,
// and those of the name, so that using all ports guesses no faster.
//
// Many people can share an address, and one who guesses must not lock out the others.
// But to check a login at all tells a guesser whether it is right. So a login that has
// worked before is judged by a larger bucket, which drains at the same rate.
type throttle struct {
	emptyAt *lru[bucket, *time.Time] // when each has drained
	known   *lru[key, struct{}]      // the logins that have worked
}

// key is text from the network, at a fixed size, together with its sender.
type key struct {
	host netip.Prefix
	text [sha256.Size]byte
}

// bucket counts the failures of a right or a name, up to a burst.
type bucket struct {
	key
	burst time.Duration
}

// attempt is a login as the throttle sees it.
type attempt struct {
	address     netip.Addr
	right, name key // of its buckets
	user, agent key // under which it is known once it has worked
	// ownNonce means that it has a Digest nonce which has worked for its user, and
	// never failed. Only that user's program was told the nonce.
	ownNonce bool
}

// newAttempt describes a request that claims a name, which is that of user. What has
// worked with one password says nothing for the next.
func newAttempt(r bridge.Request, name string, user *account) attempt {
	address, password := r.Peer.Address.Addr(), string(user.hash.NT[:])
	keyOf := func(parts ...string) key { return key{hostOf(address), sha256.Sum256(fmt.Appendf(nil, "%q", parts))} }
	return attempt{
		address: address, right: keyOf("right", string(r.Action)), name: keyOf("name", nameKey(withoutDomain(name))),
		user: keyOf(user.name, password), agent: keyOf(user.name, password, r.Peer.Agent),
	}
}

func newThrottle() *throttle {
	return &throttle{emptyAt: newLRU[bucket, *time.Time](maxCounters), known: newLRU[key, struct{}](maxKnownLogins)}
}

// check returns an error if a stranger may not make the attempt now.
func (t *throttle) check(a attempt) error {
	if t.full(bucket{a.right, failureBurst}) || t.full(bucket{a.name, failureBurst}) {
		return fmt.Errorf("too many failed logins from %s: the limit is %d, and then one a second", a.address, failureBurst)
	}
	return nil
}

// spares reports whether an attempt that check refuses may be made all the same, since
// it is like one that has worked.
func (t *throttle) spares(a attempt) bool {
	_, knownUser := t.known.get(a.user)
	_, knownAgent := t.known.get(a.agent)
	return a.ownNonce || knownAgent && !t.full(bucket{a.name, knownAgentBurst}) || knownUser && !t.full(bucket{a.name, knownUserBurst})
}

func (t *throttle) full(b bucket) bool {
	at, ok := t.emptyAt.get(b)
	return ok && time.Until(*at) > (b.burst-1)*failureCost
}

func (t *throttle) fail(a attempt) {
	t.charge(bucket{a.right, failureBurst})
	for _, burst := range []time.Duration{failureBurst, knownUserBurst, knownAgentBurst} {
		t.charge(bucket{a.name, burst})
	}
}

// charge adds a failure to a bucket, which overflows at its burst. So a second after the
// last failure there is always room for a login.
func (t *throttle) charge(b bucket) {
	at, ok := t.emptyAt.get(b)
	if !ok {
		at = new(time.Time)
		t.emptyAt.add(b, at)
	}
	level := max(time.Until(*at), 0) + failureCost
	*at = time.Now().Add(min(level, b.burst*failureCost))
}

func (t *throttle) succeed(a attempt) {
	for _, login := range []key{a.user, a.agent} {
		if _, known := t.known.get(login); !known {
			t.known.add(login, struct{}{})
		}
	}
}

// hostOf returns the addresses that count as one: an IPv6 host has a /64.
func hostOf(address netip.Addr) netip.Prefix {
	address = address.Unmap()
	return netip.PrefixFrom(address, min(address.BitLen(), 64)).Masked()
}
