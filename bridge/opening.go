package bridge

import (
	"slices"
	"time"
)

// opening holds a source's first packets until each track has shown where it
// starts. One track can run seconds ahead of another, so an offset chosen by the
// first packet alone would put the other before its own past, or after a hole.
type opening struct {
	awaited map[Kind]int // tracks that have yet to send
	firsts  []arrival    // of each track that tells the time
	held    []arrival
	bytes   int
	timer   *time.Timer
}

// maxOpening is how long a track is waited for: as long as its packet can last.
const maxOpening = maxPacketDuration

func (o *opening) add(a arrival) {
	o.held = append(o.held, a)
	o.bytes += a.packet.size()
	if a.paces && !slices.ContainsFunc(o.firsts, func(first arrival) bool { return first.track.ID == a.track.ID }) {
		o.firsts = append(o.firsts, a)
		if o.awaited[a.track.Kind]--; o.awaited[a.track.Kind] <= 0 {
			delete(o.awaited, a.track.Kind)
		}
	}
}

// complete reports whether there is nothing more to wait for, or no room to.
func (o *opening) complete() bool {
	return len(o.firsts) > 0 && len(o.awaited) == 0 || o.bytes > maxBufferBytes/4 || len(o.held) > maxBufferPackets/4
}

// hold adds to the source's opening, and publishes that once it is complete.
func (s *Source) hold(a arrival) {
	o := s.opening
	o.add(a)
	if o.complete() {
		s.release()
	} else if o.timer == nil {
		o.timer = time.AfterFunc(maxOpening, func() {
			s.point.mu.Lock()
			defer s.point.deliverAndUnlock()
			if s.opening == o {
				s.release()
			}
		})
	}
}

// release places the source by what its opening holds, and publishes that.
func (s *Source) release() {
	o, p := s.opening, s.point
	if o == nil || len(o.held) == 0 {
		return
	}
	if o.timer != nil {
		o.timer.Stop()
	}
	if len(o.firsts) > 0 {
		s.opening = nil
		p.timeline.place(o.firsts)
	} else {
		s.opening = &opening{awaited: o.awaited} // only cues have come
	}
	packets := make([]*Packet, len(o.held))
	for i, a := range o.held {
		p.timeline.stamp(a)
		packets[i] = a.packet
	}
	p.send(sinkCall{packets: packets})
}
