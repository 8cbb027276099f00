package auth

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestEachCountIsGoodOnceInAnyOrder(t *testing.T) {
	g := New(testUsers, nil)
	c := newChallenge(t, g)
	for _, count := range []int{3, 1, 2, 100, 37} {
		r := signed(t, c, "/live", count)
		admitted(t, g, from("192.0.2.7:5000", r))
		challenged(t, g, r, "used before")
	}
	challenged(t, g, signed(t, c, "/live", 36), "used before")
}

func TestUncountedNonceStaysWithItsConnection(t *testing.T) {
	g := New(testUsers, nil)
	old := newChallenge(t, g)
	old.QOP = nil
	rtsp := signed(t, newChallenge(t, g), "/live", 1)
	rtsp.Peer.Protocol = "rtsp"
	for _, r := range []bridge.Request{signed(t, old, "/live", 0), rtsp} {
		admitted(t, g, r)
		admitted(t, g, r)
		challenged(t, g, from("192.0.2.7:5000", r), "used before")
	}
}

func TestNonceIsGoodOnlyAtItsGateAndAddress(t *testing.T) {
	g := New(testUsers, nil)
	r := signed(t, newChallenge(t, g), "/live", 1)
	challenged(t, g, from("192.0.2.8:4000", r), "not issued")
	challenged(t, New(testUsers, nil), r, "not issued")
	if n := len(g.nonces.used.entries); n != 0 {
		t.Errorf("%d nonces were stored before any login", n)
	}
}

func TestOnlyAnUnusedNonceExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := New(testUsers, nil)
		used, unused := newChallenge(t, g), newChallenge(t, g)
		admitted(t, g, signed(t, used, "/live", 1))
		time.Sleep(365 * 24 * time.Hour)
		admitted(t, g, signed(t, used, "/live", 2))
		if c := challenged(t, g, signed(t, unused, "/live", 1), "expired"); !strings.HasSuffix(c, "stale=true") {
			t.Errorf("the challenge is %q", c)
		}
	})
}

func TestEvictedNonceStaysDeadAndOneInUseStays(t *testing.T) {
	n, peer := newNonces(), pushRequest("").Peer.Address
	busy, first := n.issue(peer.Addr()), n.issue(peer.Addr())
	err := errors.Join(n.use(busy, key{}, peer, 0, true), n.use(first, key{}, peer, 1, true))
	for count := range uint32(maxNonces) {
		err = errors.Join(err, n.use(n.issue(peer.Addr()), key{}, peer, 1, true), n.use(busy, key{}, peer, count+1, true))
	}
	if err != nil || len(n.used.entries) != maxNonces {
		t.Fatalf("the table has %d nonces (%v)", len(n.used.entries), err)
	}
	if err := n.use(first, key{}, peer, 1, true); !errors.Is(err, errStaleNonce) {
		t.Errorf("the replay got %v", err)
	}
}
