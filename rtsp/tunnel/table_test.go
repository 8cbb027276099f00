package tunnel

import (
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"
)

func TestHalfOpenTunnelsExpire(t *testing.T) {
	for _, open := range []func(*rig) []*peer{
		func(r *rig) []*peer { return []*peer{r.get(getURI)} },
		func(r *rig) []*peer { return []*peer{r.post(postURI, ping)} },
		func(r *rig) []*peer { return []*peer{r.get(getURI), r.post(postURI, "Groove")} },
		func(r *rig) []*peer { return []*peer{r.quickGet(home, "a")} },
		func(r *rig) []*peer { return []*peer{r.quickPost(home, "a", encoded("OPTIONS"))} },
	} {
		withRig(t, func(r *rig) {
			halves := open(r)
			pass(establishTimeout - time.Millisecond)
			r.requireClosed(false, halves...)
			pass(time.Millisecond)
			r.requireClosed(true, halves...)
			r.requireNoTunnel()
			if table := &r.listener.table; len(table.pairs)+len(table.byHost)+table.halfOpen != 0 || !strings.Contains(r.log.String(), "within 15s") {
				r.Errorf("%d tunnels are left, and %v are counted", len(table.pairs), table.byHost)
			}
		})
	}
}

func TestHalfOpenTunnelsAreCappedForEachAddress(t *testing.T) {
	for _, from := range []func(int) string{func(int) string { return home }, func(i int) string { return fmt.Sprintf("2001:db8::%x", i) }} {
		withRig(t, func(r *rig) {
			var last *peer
			for i := range maxHalfOpenEach {
				last = r.quickGet(from(i), fmt.Sprint(i))
			}
			r.requireRefused(r.quickGet(from(99), "more"), 503, "from this address")
			r.requireRefused(r.request(from(99), "GET", getURI, "", ""), 500, "from this address")
			r.requireBody(r.quickGet("192.0.2.2", "neighbour"), "")

			// One that is completed makes room, and so does one that leaves.
			r.quickPost(from(0), "0", "")
			r.accepted()
			last.hangUp()
			r.requireBody(r.quickGet(from(99), "a"), "")
			r.requireBody(r.quickGet(from(99), "b"), "")
			r.requireRefused(r.quickGet(from(99), "c"), 503, "from this address")
		})
	}
}

func TestHalfOpenTunnelsAreCappedInAll(t *testing.T) {
	withRig(t, func(r *rig) {
		for i := range maxHalfOpen {
			r.quickGet(fmt.Sprint("192.0.2.", i%250), fmt.Sprint(i))
		}
		r.requireRefused(r.quickGet("203.0.113.1", "more"), 503, "1024 tunnels are half open")
		pass(establishTimeout)
		r.requireBody(r.quickGet("203.0.113.1", "more"), "")
	})
}

func TestOnlyAStrongGUIDJoinsHalvesFromTwoNetworks(t *testing.T) {
	withRig(t, func(r *rig) {
		const farm, far = "192.0.2.200", "203.0.113.1"
		requireFromHome := func(c *peer) {
			if c.RemoteAddr().String() != home+":80" || c.LocalAddr().String() != r.listener.Addr().String() {
				r.Errorf("the tunnel is from %v to %v, which are not its GET's addresses", c.RemoteAddr(), c.LocalAddr())
			}
		}
		r.request(far, "POST", postURI, "", ping)
		r.get(getURI)
		requireFromHome(r.accepted())

		r.get(strings.Replace(getURI, guid, "short", 1))
		r.requireRefused(r.request(far, "POST", strings.Replace(postURI, guid, "short", 1), "", ping), 400, "different networks")

		r.quickGet(home, guid)
		r.requireRefused(r.quickPost(far, guid, encoded("forged")), 0, "different networks")
		post := r.quickPost(farm, guid, encoded("real"))
		c := r.accepted()
		r.requireRefused(r.quickPost(far, guid, encoded("forged")), 0, "different networks")
		requireFromHome(c)
		r.requireGot(c, "real")
		r.requireClosed(false, post)
	})
}

func TestSpentGUIDsAreBounded(t *testing.T) {
	table := &NewListener(nil, ListenerOptions{}).table
	for i := range maxSpent + 1 {
		table.spend(key{id: fmt.Sprint(i)})
	}
	if len(table.spent) != maxSpent || table.spent[key{id: "0"}] || !table.spent[key{id: "1"}] {
		t.Errorf("%d are kept, and not the latest %d", len(table.spent), maxSpent)
	}
}

func TestClosedListenerEndsAndRefusesTunnels(t *testing.T) {
	withRig(t, func(r *rig) {
		get, post := r.get(getURI), r.quickPost(home, "a", encoded("OPTIONS"))
		r.listener.Close()
		r.requireRefused(r.quickGet(home, "b"), 503, "shutting down")
		r.requireClosed(true, get, post)
		if _, err := r.listener.Accept(); !errors.Is(err, net.ErrClosed) {
			r.Errorf("Accept gives %v", err)
		}
	})
}
