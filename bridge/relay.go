package bridge

import (
	"context"
	"time"
)

// maxGroup is how many readers one goroutine serves. Smaller groups spread over more
// cores, and the last reader of a group waits for the writes to all the others.
const maxGroup = 512

// relayState says which goroutine serves a reader that is inside Relay.
type relayState uint8

const (
	active  relayState = iota // its own goroutine reads for it
	parked                    // it waits in Stream.parked for the next packet
	grouped                   // it is in a group, whose leader serves it and then parks or releases it
)

// relayResult is what a leader has read for a member of its group.
type relayResult struct {
	batch        Batch
	err          error
	taken, ready bool // what the member's offer returned
}

// member is a reader's entry in a group. It holds all that the leader needs between two
// writes, because touching the Reader itself after each write would be a cache miss.
type member struct {
	reader *Reader
	offer  func(Batch) (taken, ready bool)
	relayResult
}

// Relay is Read for an output that can write without blocking. Waking a goroutine for each
// frame of each player costs about as much as the write. So while a reader is at the live
// edge, Relay does not return: its batches are passed to offer, on the goroutine of any
// reader of the stream.
//
// Offer must not block. It reports whether it has taken the batch, and whether it is ready
// for the next. Relay returns a batch that offer does not take. If offer takes one and is
// not ready, Relay returns a batch with no packets.
func (r *Reader) Relay(ctx context.Context, offer func(Batch) (taken, ready bool)) (Batch, error) {
	s := r.stream
	for ctx.Err() == nil {
		s.mu.Lock()
		b, err := r.next(time.Now())
		if err != nil || len(b.Packets) > 0 {
			s.mu.Unlock()
			return b, err
		}
		r.offer, r.leaving = offer, false
		s.park(r)
		s.mu.Unlock()
		switch h := r.await(ctx); {
		case h.taken && !h.ready:
			return Batch{Format: h.batch.Format}, nil
		case !h.taken && (h.err != nil || len(h.batch.Packets) > 0):
			return h.batch, h.err
		}
	}
	return Batch{}, ctx.Err()
}

// await returns once r is active again, with what a leader last read for it. Until then, r
// leads any group that it is given.
func (r *Reader) await(ctx context.Context) relayResult {
	s, done := r.stream, ctx.Done()
	for {
		select {
		case <-r.wake:
		case <-done:
			done = nil
		}
		s.mu.Lock()
		r.leaving = done == nil && ctx.Err() != nil
		if r.leaving && r.relayState == parked {
			s.unpark(r)
		}
		if len(r.group) > 0 {
			r.lead()
		}
		if r.relayState == active {
			h := r.relayResult
			r.relayResult = relayResult{}
			s.mu.Unlock()
			return h
		}
		s.mu.Unlock()
	}
}

// lead offers each member of r's group its next batch. The caller holds the stream's
// mutex, which lead unlocks while it makes the offers.
func (r *Reader) lead() {
	s, group, now := r.stream, r.group, time.Now()
	r.group = nil
	for i := range group {
		m := &group[i]
		m.batch, m.err = m.reader.next(now)
	}
	s.mu.Unlock()
	for i := range group {
		if m := &group[i]; len(m.batch.Packets) > 0 {
			m.taken, m.ready = m.offer(m.batch)
		}
	}
	s.mu.Lock()
	more := false
	for _, m := range group {
		if reader := m.reader; m.taken && m.ready && !reader.leaving && !reader.ended && len(reader.backlog) == 0 {
			more = more || reader.cursor < s.buf.next
			s.park(reader)
		} else {
			reader.relayResult = m.relayResult
			reader.release()
		}
	}
	clear(group)
	s.spare = append(s.spare, group[:0])
	if more {
		s.formGroups()
	}
}

// release hands a reader back to its own goroutine.
func (r *Reader) release() {
	r.relayState = active
	r.signal()
}

func (s *Stream) park(r *Reader) {
	r.relayState, r.parkedIndex = parked, len(s.parked)
	s.parked = append(s.parked, r)
}

func (s *Stream) unpark(r *Reader) {
	last := len(s.parked) - 1
	s.parked[r.parkedIndex], s.parked[last].parkedIndex = s.parked[last], r.parkedIndex
	s.parked[last] = nil
	s.parked, r.relayState = s.parked[:last], active
}

// formGroups splits the parked readers into groups of about equal size, and wakes the
// first reader of each as its leader.
func (s *Stream) formGroups() {
	rest := s.parked
	for groups := (len(rest) + maxGroup - 1) / maxGroup; groups > 0; groups-- {
		leader, size := rest[0], len(rest)/groups
		if n := len(s.spare); n > 0 {
			leader.group, s.spare = s.spare[n-1], s.spare[:n-1]
		}
		for _, r := range rest[:size] {
			r.relayState, leader.group = grouped, append(leader.group, member{reader: r, offer: r.offer})
		}
		leader.signal()
		rest = rest[size:]
	}
	clear(s.parked)
	s.parked = s.parked[:0]
}
