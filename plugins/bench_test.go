package plugins

import (
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// passer returns a function that takes a 1,400-byte packet through all that a
// chain does with it, with every limit on, and a guest that only passes it.
func passer(t testing.TB) func() {
	host := NewHost(HostOptions{})
	host.Close()
	plugin := host.Load(Spec{Path: guest{}.file(t)})
	c := newChain(&Set{log: orDiscard(nil)}, Source)
	c.slots, c.next = []*slot{newSlot(c, 0, plugin, newReporter(orDiscard(nil)))}, discard{}
	c.slots[0].startFirst()
	c.setFormat(testFormat(t))
	t.Cleanup(func() {
		if s := c.slots[0].reporter.status(plugin); s.Err != nil || s.In == 0 || s.Out != s.In {
			t.Errorf("the status is %+v", s)
		}
		c.slots[0].close()
	})
	p := &bridge.Packet{Track: audioTrack, Data: make([]byte, 1400)}
	return func() {
		p.Time += time.Millisecond
		c.packet(p)
	}
}

func TestAPacketThatPassesAllocatesNothing(t *testing.T) {
	if n := testing.AllocsPerRun(1000, passer(t)); n != 0 {
		t.Errorf("it allocates %g times", n)
	}
}

// BenchmarkPass measures the host's overhead. The target is 500 ns.
func BenchmarkPass(b *testing.B) {
	pass := passer(b)
	b.ReportAllocs()
	for b.Loop() {
		pass()
	}
}
