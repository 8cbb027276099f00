package auth

import (
	"crypto/sha256"
	"fmt"
	"net/netip"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/evict"
)

const (
	failureCost = time.Second
	// failureBurst is how many logins may fail before the rate limit sets in.
	failureBurst = 20
	// A user who has logged in from an address has a larger burst there, and a larger one
	// still with the same User-Agent. So an attack that exhausts one burst leaves the
	// next.
	knownUserBurst  = 300
	knownAgentBurst = 1000

	maxCounters    = 16384
	maxKnownLogins = 16384
)

// throttle limits the rate of failed logins, with leaky buckets for each address. A
// failure is charged to a bucket for the right that was asked for, so that guessing
// viewers' passwords locks no encoder out. It is also charged to buckets for the user
// name, so that guessing on several ports is no faster.
//
// Many people can share an address, and one who guesses must not lock out the others. But
// any login that is checked tells a guesser whether it was right, so none can be
// unlimited. A login that has succeeded before therefore gets a larger bucket, which
// drains at the same rate.
type throttle struct {
	emptyAt *lru[bucket, *time.Time] // when each has drained
	known   *lru[key, struct{}]      // the logins that have succeeded
}

// key identifies a sender and some text that it sent. The text is hashed to bound its
// size.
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
	right, name key // the keys of its buckets
	user, agent key // its keys in throttle.known
	// ownNonce means that the attempt has a Digest nonce that has succeeded for its user,
	// and never failed. Only that user's client was given the nonce.
	ownNonce bool
}

// newAttempt describes a request that claims name, which resolves to user. The keys
// include the password, so that a success with an old password does not count.
func newAttempt(r bridge.Request, name string, user *account) attempt {
	address, password := r.Peer.Address.Addr(), string(user.hash.NT[:])
	keyOf := func(parts ...string) key {
		return key{evict.HostOf(address), sha256.Sum256(fmt.Appendf(nil, "%q", parts))}
	}
	return attempt{
		address: address, right: keyOf("right", string(r.Action)), name: keyOf("name", nameKey(withoutDomain(name))),
		user: keyOf(user.name, password), agent: keyOf(user.name, password, r.Peer.Agent),
	}
}

func newThrottle() *throttle {
	return &throttle{emptyAt: newLRU[bucket, *time.Time](maxCounters), known: newLRU[key, struct{}](maxKnownLogins)}
}

// check returns an error if the rate limit for unknown clients refuses the attempt.
func (t *throttle) check(a attempt) error {
	if t.full(bucket{a.right, failureBurst}) || t.full(bucket{a.name, failureBurst}) {
		return fmt.Errorf("too many failed logins from %s: the limit is %d, and then one a second", a.address, failureBurst)
	}
	return nil
}

// exempts reports whether an attempt that check refuses may go ahead anyway, because it
// resembles one that has succeeded.
func (t *throttle) exempts(a attempt) bool {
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

// charge adds a failure to a bucket. The level never exceeds the burst, so a second after
// the last failure there is always room for a login.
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
