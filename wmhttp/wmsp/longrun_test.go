package wmsp

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit/longrun"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestSixtyDaysOfThirtyTwoBitTimes(t *testing.T) {
	var judge longrun.DriftChecker
	var last uint32
	var clock time.Duration
	wraps := 0
	judge.Require(t, longrun.Play(t, func(f *bridge.Format) func(*bridge.Packet) {
		e, err := newEntry(f)
		if err != nil {
			t.Fatal(err)
		}
		return func(p *bridge.Packet) {
			const dataHeader = 4 + 8 // 2.2.3.1
			var packet asf.Packet
			if err := packet.Unmarshal(e.data(p, false)[dataHeader:], e.header.File.PacketSize); err != nil {
				t.Fatal(err)
			}
			payload := packet.Payloads[0]
			at := binary.LittleEndian.Uint32(payload.Replicated[4:])
			if slack := time.Duration(at-packet.SendTime) * time.Millisecond; slack != e.header.File.Preroll {
				t.Fatalf("the frame of %v is sent %v before it is due", p.Time, slack)
			}
			if at < last && at-last < 1000 {
				wraps++
			}
			clock, last = clock+time.Duration(int32(at-last))*time.Millisecond, at
			judge.Add(int(payload.Stream), clock, payload.Data)
		}
	}))
	if wraps != 1 {
		t.Errorf("the clock has wrapped %d times while packets flowed", wraps)
	}
}
