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

	maxCounters    = 8192
	maxKnownLogins = 16384
)

// throttle limits the rate of failed logins. Each failure is charged to two leaky
// buckets of its address: that of the right, so that guessing viewers' names keeps no
// encoder out, and that of the name, so that using all ports guesses no faster.
//
// Many people can share an address, and one who guesses must not lock out the others.
// But to check a login at all tells a guesser whether it is right. So a login that has
// worked before gets a larger burst, and the same one guess a second after that.
type throttle struct {
	emptyAt *lru[key, *time.Time] // when each bucket has drained
	known   *lru[key, struct{}]   // the logins that have worked
}

// key is text from the network, at a fixed size, together with its sender.
type key struct {
	host netip.Prefix
	text [sha256.Size]byte
}

// attempt is a login as the throttle sees it.
type attempt struct {
	address     netip.Addr
	right, name key // of its buckets
	user, agent key // under which it is known once it has worked
	// ownNonce means that it has a Digest nonce which has worked for its user. Only
	// that user's program was told the nonce.
	ownNonce bool
}

// newAttempt describes a request that claims a name. User is the account of that name,
// or "" if there is none.
func newAttempt(r bridge.Request, name, user string) attempt {
	address := r.Peer.Address.Addr()
	keyOf := func(parts ...string) key { return key{hostOf(address), sha256.Sum256(fmt.Appendf(nil, "%q", parts))} }
	return attempt{
		address: address, right: keyOf("right", string(r.Action)), name: keyOf("name", nameKey(withoutDomain(name))),
		user: keyOf(user), agent: keyOf(user, r.Peer.Agent),
	}
}

func newThrottle() *throttle {
	return &throttle{emptyAt: newLRU[key, *time.Time](maxCounters), known: newLRU[key, struct{}](maxKnownLogins)}
}

// check returns an error if a stranger may not make the attempt now.
func (t *throttle) check(a attempt) error {
	if t.full(a.right, failureBurst) || t.full(a.name, failureBurst) {
		return fmt.Errorf("too many failed logins from %s: the limit is %d, and then one a second", a.address, failureBurst)
	}
	return nil
}

// spares reports whether an attempt that check refuses may be made all the same, since
// it is like one that has worked.
func (t *throttle) spares(a attempt) bool {
	_, knownUser := t.known.get(a.user)
	_, knownAgent := t.known.get(a.agent)
	return a.ownNonce || knownAgent && !t.full(a.name, knownAgentBurst) || knownUser && !t.full(a.name, knownUserBurst)
}

func (t *throttle) full(bucket key, burst time.Duration) bool {
	at, ok := t.emptyAt.get(bucket)
	return ok && time.Until(*at) > (burst-1)*failureCost
}

func (t *throttle) fail(a attempt) {
	t.charge(a.right, failureBurst)
	t.charge(a.name, knownAgentBurst)
}

// charge adds a failure to a bucket, unless that already holds its burst.
func (t *throttle) charge(bucket key, burst time.Duration) {
	if t.full(bucket, burst) {
		return
	}
	at, ok := t.emptyAt.get(bucket)
	if !ok {
		at = new(time.Time)
		t.emptyAt.add(bucket, at)
	}
	if now := time.Now(); at.Before(now) {
		*at = now
	}
	*at = at.Add(failureCost)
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
