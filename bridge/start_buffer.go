package bridge

import (
	"slices"
	"time"
)

// startBuffer holds a source's first packets until each track has sent one. One track can
// run seconds ahead of another, so an offset chosen from the first packet alone would make
// the other track overlap what was already published, or leave a gap in it.
type startBuffer struct {
	awaited map[Kind]int // tracks that have yet to send
	firsts  []arrival    // the first packet of each track that drives the clock
	held    []arrival
	bytes   int
	timer   *time.Timer
}

// maxStartWait is how long a track is waited for: the longest duration of a packet.
const maxStartWait = maxPacketDuration

func (o *startBuffer) add(a arrival) {
	o.held = append(o.held, a)
	o.bytes += a.packet.size()
	if a.drivesClock && !slices.ContainsFunc(o.firsts, func(first arrival) bool { return first.track.ID == a.track.ID }) {
		o.firsts = append(o.firsts, a)
		o.awaited[a.track.Kind]--
		if o.awaited[a.track.Kind] <= 0 {
			delete(o.awaited, a.track.Kind)
		}
	}
}

// complete reports whether every awaited track has sent a packet, or the buffer is full.
func (o *startBuffer) complete() bool {
	return len(o.firsts) > 0 && len(o.awaited) == 0 || o.bytes > maxBufferBytes/4 || len(o.held) > maxBufferPackets/4
}

// hold adds a packet to the source's start buffer, and flushes that once it is complete.
func (s *Source) hold(a arrival) {
	o := s.startBuffer
	o.add(a)
	if o.complete() {
		s.flushStart()
	} else if o.timer == nil {
		o.timer = time.AfterFunc(maxStartWait, func() {
			s.point.mu.Lock()
			defer s.point.deliverAndUnlock()
			if s.startBuffer == o {
				s.flushStart()
			}
		})
	}
}

// flushStart works out the source's timeline offset from the packets in its start buffer,
// and publishes them.
func (s *Source) flushStart() {
	o, p := s.startBuffer, s.point
	if o == nil || len(o.held) == 0 {
		return
	}
	if o.timer != nil {
		o.timer.Stop()
	}
	if len(o.firsts) > 0 {
		s.startBuffer = nil
		p.timeline.place(o.firsts)
	} else {
		s.startBuffer = &startBuffer{awaited: o.awaited} // only cues have arrived
	}
	packets := make([]*Packet, len(o.held))
	for i, a := range o.held {
		p.timeline.stamp(a)
		packets[i] = a.packet
	}
	p.send(sinkCall{packets: packets})
}
