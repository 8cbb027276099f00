package evict

import (
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestTheOldestOfTheAddressWithMostGivesWay(t *testing.T) {
	// Each row is one address.
	spellings := [][]string{{"192.0.2.1", "::ffff:192.0.2.1"}, {"192.0.2.2"}, {"2001:db8::1", "2001:db8::2%eth0"}, {"2001:db8:0:1::1"}, {""}}
	type entry struct{ member, host int }
	rapid.Check(t, func(t *rapid.T) {
		var c Table[int]
		var model []entry // oldest first
		for range 100 {
			member, host := rapid.IntRange(0, 11).Draw(t, "member"), rapid.IntRange(0, len(spellings)-1).Draw(t, "host")
			from, _ := netip.ParseAddr(rapid.SampledFrom(spellings[host]).Draw(t, "spelling"))
			model = slices.DeleteFunc(model, func(e entry) bool { return e.member == member })
			if rapid.Bool().Draw(t, "add") {
				c.Add(member, from)
				model = append(model, entry{member, host})
			} else {
				c.Remove(member)
			}
			counts := make([]int, len(spellings))
			for _, e := range model {
				counts[e.host]++
			}
			most := slices.Max(counts)
			want := slices.IndexFunc(model, func(e entry) bool { return counts[e.host] == most && (counts[host] < most || e.host == host) })
			if got, ok := c.Victim(from); ok != (want >= 0) || ok && got != model[want].member {
				t.Fatalf("of %v, %d (%t) gives way to host %d", model, got, ok, host)
			}
			if got, ok := c.FairVictim(from); ok != (most > counts[host]+1) || ok && got != model[want].member {
				t.Fatalf("of %v, %d (%t) is the hog for host %d", model, got, ok, host)
			}
			if _, n := c.ByAddress(from); n != counts[host] || c.Len() != len(model) || len(c.hosts) != len(c.ranking) || len(c.hosts) > len(model) {
				t.Fatalf("%v is counted as %d in %d hosts, with %d for host %d", model, c.Len(), len(c.hosts), n, host)
			}
		}
	})
}
