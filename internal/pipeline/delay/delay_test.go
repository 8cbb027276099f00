package delay

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// diary notes each call and when it came.
type diary struct {
	began time.Time
	mu    sync.Mutex
	calls []string
}

func (d *diary) note(what string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.calls = append(d.calls, fmt.Sprint(what, "@", time.Since(d.began)))
}

func (d *diary) String() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return strings.Join(d.calls, " ")
}

func (d *diary) SetFormat(*bridge.Format) { d.note("format") }
func (d *diary) End()                     { d.note("end") }

func (d *diary) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		d.note(fmt.Sprint(p.Track))
	}
}

func TestEachCallComesLaterByTheDelayOrAtClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		now, later := &diary{began: time.Now()}, &diary{began: time.Now()}
		line := New(2*time.Second, later)
		in := Fork(now, line)
		in.SetFormat(&bridge.Format{})
		in.Publish(&bridge.Packet{Track: 1})
		time.Sleep(time.Second)
		in.Publish(&bridge.Packet{Track: 2})
		time.Sleep(4 * time.Second)
		in.End()
		time.Sleep(3 * time.Second)
		in.Publish(&bridge.Packet{Track: 3})
		line.Close()
		time.Sleep(time.Minute)
		if now.String() != "format@0s 1@0s 2@1s end@5s 3@8s" || later.String() != "format@2s 1@2s 2@3s end@7s 3@8s end@8s" {
			t.Errorf("got %q and %q", now, later)
		}
	})
}

func TestWhatThereIsNoRoomForGoesOnEarly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := &diary{began: time.Now()}
		line, data := New(time.Second, out), make([]byte, maxHeldBytes/2)
		defer line.Close()
		line.Publish(&bridge.Packet{Track: 1, Data: data}, &bridge.Packet{Track: 2, Data: data}, &bridge.Packet{Track: 3, Data: data})
		if time.Sleep(2 * time.Second); out.String() != "1@0s 2@1s 3@1s" {
			t.Errorf("got %q", out)
		}
	})
}
