package plugins

import (
	"fmt"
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

// framer returns a function that takes a picture through the stage, and a guest
// that does nothing but return the verdict.
func framer(t testing.TB, width, height int, verdict string) func() {
	r := newRig(t, Picture, Spec{Path: guest{wants: wantsPictures, buffer: growingBuffer, packet: verdict}.file(t), OnError: Drop})
	f := plainFrame(width, height, 'a')
	spare := make([]byte, len(f.Data))
	return func() {
		f.Time += f.Duration
		if r.FilterFrame(f, spare) == nil {
			t.Fatal(r.Status()[0].Err)
		}
	}
}

func TestAPictureAllocatesNothing(t *testing.T) {
	for _, verdict := range []string{"", changed} {
		if n := testing.AllocsPerRun(1000, framer(t, 64, 48, verdict)); n != 0 {
			t.Errorf("with %q it allocates %g times", verdict, n)
		}
	}
}

// BenchmarkPicture measures the host's cost for a picture, and reports it as a
// multiple of one plain copy. A pass makes one copy, and a change two.
func BenchmarkPicture(b *testing.B) {
	for _, size := range [][2]int{{640, 480}, {1280, 720}, {4096, 2304}} {
		for _, verdict := range [][2]string{{"pass", ""}, {"changed", changed}} {
			b.Run(fmt.Sprintf("%dx%d/%s", size[0], size[1], verdict[0]), func(b *testing.B) {
				filter := framer(b, size[0], size[1], verdict[1])
				filter()
				b.ReportAllocs()
				for b.Loop() {
					filter()
				}
				from, to := plainFrame(size[0], size[1], 'a').Data, plainFrame(size[0], size[1], 'b').Data
				start := time.Now()
				for range b.N {
					copy(to, from)
				}
				b.ReportMetric(float64(b.Elapsed())/float64(time.Since(start)), "copies")
			})
		}
	}
}
