package media

import (
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"
)

// numbered returns a packet of size samples, each of which is its number.
func numbered(n, size int) *rtp.Packet {
	return &rtp.Packet{
		Header:  rtp.Header{PayloadType: linear.Audio.Type, SequenceNumber: uint16(n - 2), Timestamp: uint32(n * size)},
		Payload: linear.Audio.encode(slices.Repeat([]int16{int16(n)}, size)),
	}
}

// arrive gives the receiver a packet after any deadline that has passed, as a stream does.
func (r *receiver) arrive(p *rtp.Packet, at time.Time) {
	for !r.deadline.IsZero() && !at.Before(r.deadline) {
		r.skip(r.deadline)
	}
	r.push(p, at)
}

func TestTheFirstPacketsOfAStreamMayComeSwapped(t *testing.T) {
	for _, marked := range []bool{false, true} {
		for _, order := range [][]int{{1, 2, 3}, {2, 1, 3}, {3, 2, 1}, {2, 3, 1}} {
			now, sink := time.Now(), &recorder{}
			r := receiver{format: linear, sink: sink}
			for ssrc := range uint32(2) { // A new source begins anew.
				for _, n := range order {
					p := numbered(n, 1)
					p.SSRC, p.Marker = ssrc, marked && n == 1
					r.arrive(p, now)
				}
			}
			if !marked { // Sound whose beginning is marked need not wait.
				r.skip(r.deadline)
			}
			if !slices.Equal(sink.samples, []int16{1, 2, 3, 1, 2, 3}) {
				t.Errorf("%v, marked %t, gives %v", order, marked, sink.samples)
			}
		}
	}
}

func TestALatePacketIsAwaitedFor60Milliseconds(t *testing.T) {
	for _, c := range []struct {
		early        []int
		late         int
		within, over []int16
	}{
		{[]int{1, 3}, 2, []int16{1, 2, 3}, []int16{1, 0, 3}},
		{[]int{2, 3}, 1, []int16{1, 2, 3}, []int16{2, 3}},
	} {
		for delay, want := range map[time.Duration][]int16{60*time.Millisecond - 1: c.within, 60 * time.Millisecond: c.over} {
			now, sink := time.Now(), &recorder{}
			r := receiver{format: linear, sink: sink}
			for i, n := range append(c.early, c.late) {
				p := numbered(n, 1)
				if p.Marker = n == 1; i == len(c.early) {
					now = now.Add(delay)
				}
				r.arrive(p, now)
			}
			if !slices.Equal(sink.samples, want) {
				t.Errorf("packet %d, %v late, gives %v, want %v", c.late, delay, sink.samples, want)
			}
		}
	}
}

func TestUpToASecondOfALossIsFilled(t *testing.T) {
	const size = 160 // 20 ms
	for lost, want := range map[int]int{49: 49, 50: 50, 51: 50} {
		now, sink := time.Now(), &recorder{}
		r := receiver{format: linear, sink: sink}
		r.arrive(numbered(1, size), now)
		r.arrive(numbered(2+lost, size), now.Add(time.Second))
		if r.skip(r.deadline); len(sink.samples) != (2+want)*size {
			t.Errorf("%d lost packets are filled with %d samples", lost, len(sink.samples)-2*size)
		}
	}
}
