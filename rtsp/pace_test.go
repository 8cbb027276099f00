package rtsp

import (
	"fmt"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"
)

func TestDatagramsKeepToThePaceUntilItsDeadline(t *testing.T) {
	from := must(newPorts(listenPair(t)))
	defer from.close()
	_, port := listenUDP(t)
	framed := appendASF(nil, make([]byte, 100_000), false)
	for deadline, want := range map[time.Duration]time.Duration{time.Hour: 400 * time.Millisecond, 100 * time.Millisecond: 106 * time.Millisecond, -1: 8 * time.Millisecond} {
		synctest.Test(t, func(t *testing.T) {
			u, began := overUDP(from, []*sender{{ports: [2]netip.AddrPort{port, port}}}), time.Now()
			u.slowTo(paceAt(2_000_000), began.Add(deadline))
			if err := u.send(framed); err != nil || time.Since(began) < want/2 || (time.Since(began)-want).Abs() > 20*time.Millisecond {
				t.Errorf("with a deadline of %v, 100 kB at 2 Mb/s took %v and gave %v", deadline, time.Since(began), err)
			}
		})
	}
}

// These are lower bounds, which a busy machine can't break.
func TestCachedFramesArePacedOverUDP(t *testing.T) {
	t.Run("ASF", func(t *testing.T) {
		f := newASFFixture(t, nil)
		f.publish(0, 10)
		began := time.Now()
		p := f.playOverUDP(t, "/live")
		for range 50 {
			receive(t, p.media)
		}
		if took := time.Since(began); took < 130*time.Millisecond {
			t.Errorf("42 kB came in %v", took)
		}
	})
	t.Run("H.264", func(t *testing.T) {
		f := newFixture(t, nil, videoTrack)
		f.publish(0, 50, 1300)
		socket, port := listenUDP(t)
		_, reports := listenUDP(t)
		c := dialRaw(t, f)
		c.ask(t, "SETUP", "/live/trackID=0", fmt.Sprintf("Transport: RTP/AVP;unicast;client_port=%d-%d\r\n", port.Port(), reports.Port()))
		began := time.Now()
		c.ask(t, "PLAY", "/live", "")
		for range 50 {
			receive(t, socket)
		}
		if took := time.Since(began); took < 40*time.Millisecond {
			t.Errorf("65 kB came in %v", took)
		}
	})
}
