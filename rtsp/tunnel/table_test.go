package tunnel

import (
	"errors"
	"fmt"
	"net"
	"slices"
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
			if table := &r.listener.table; len(table.pairs)+table.halfOpen.Len() != 0 || !strings.Contains(r.log.String(), "within 15s") {
				r.Errorf("%d tunnels are left, and %d are counted", len(table.pairs), table.halfOpen.Len())
			}
		})
	}
}

func TestHalfOpenTunnelsAreCappedForEachAddress(t *testing.T) {
	for _, from := range []func(int) string{func(int) string { return home }, func(i int) string { return fmt.Sprintf("2001:db8::%x", i) }} {
		withRig(t, func(r *rig) {
			gets := []*peer{r.quickGet("192.0.2.2", "neighbour")}
			for i := range maxHalfOpenEach {
				gets = append(gets, r.quickGet(from(i), fmt.Sprint(i)))
			}
			// One that is completed makes room, and so does one that leaves.
			r.quickPost(from(0), "0", "")
			r.accepted()
			gets[maxHalfOpenEach].hangUp()
			gets[maxHalfOpenEach] = r.quickGet(from(99), "a")
			gets = append(gets, r.quickGet(from(99), "b"))
			r.requireClosed(false, gets...)

			r.requireBody(r.quickGet(from(99), "more"), "")
			r.requireClosed(true, gets[2])
			r.requireClosed(false, slices.Delete(gets, 2, 3)...)
			if !strings.Contains(r.log.String(), "64 for an address") {
				r.Error("the log does not name the limit")
			}
		})
	}
}

func TestHalfOpenTunnelsAreCappedInAll(t *testing.T) {
	withRig(t, func(r *rig) {
		gets := []*peer{r.quickGet("203.0.113.1", "lone")}
		for i := range maxHalfOpen - 1 {
			gets = append(gets, r.quickGet(fmt.Sprint("192.0.2.", i%250), fmt.Sprint(i)))
		}
		r.requireClosed(false, gets...)
		r.requireBody(r.quickGet("203.0.113.2", "more"), "")
		r.requireClosed(true, gets[1])
		r.requireClosed(false, slices.Delete(gets, 1, 2)...)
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
	_, hasFirst := table.spent.Get(key{id: "0"})
	_, hasSecond := table.spent.Get(key{id: "1"})
	if table.spent.Len() != maxSpent || hasFirst || !hasSecond {
		t.Errorf("%d are kept, and not the latest %d", table.spent.Len(), maxSpent)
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
