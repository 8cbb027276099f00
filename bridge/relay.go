package bridge

import (
	"context"
	"time"
)

// maxTeam is how many readers one goroutine serves. More teams spread over more
// cores, and the last of a team waits for the writes to all the others.
const maxTeam = 512

// relayState is what a reader that is inside Relay does.
type relayState uint8

const (
	working relayState = iota // it reads for itself
	resting                   // it is in Stream.resting
	served                    // it is in a team, whose leader will say when it may go on
)

// handed is what a leader has read for a member.
type handed struct {
	batch        Batch
	err          error
	taken, ready bool // as its offer answered
}

// member is a reader's place in a team. It has all that the leader needs between two
// writes, after each of which the reader itself would be a cache miss.
type member struct {
	reader *Reader
	offer  func(Batch) (taken, ready bool)
	handed
}

// Relay is Read for an output that can write without waiting. Waking a goroutine
// for each frame of each player costs about as much as the write. So while a reader
// is at the live edge, its batches go to offer, on the goroutine of any reader of
// the stream, and Relay goes on waiting.
//
// Offer must not block. It reports whether it has taken the batch, and whether it
// is ready for the next. A batch that it leaves is returned. If it takes one and is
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
		s.rest(r)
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

// await returns once r works for itself again, with what was last read for it.
// Meanwhile it leads any team that it is given.
func (r *Reader) await(ctx context.Context) handed {
	s, done := r.stream, ctx.Done()
	for {
		select {
		case <-r.wake:
		case <-done:
			done = nil
		}
		s.mu.Lock()
		if r.leaving = done == nil && ctx.Err() != nil; r.leaving && r.relayState == resting {
			s.unrest(r)
		}
		if len(r.team) > 0 {
			r.lead()
		}
		if r.relayState == working {
			h := r.handed
			r.handed = handed{}
			s.mu.Unlock()
			return h
		}
		s.mu.Unlock()
	}
}

// lead offers each of r's team its next batch. It is called with the stream's
// mutex, and lets go of that meanwhile.
func (r *Reader) lead() {
	s, team, now := r.stream, r.team, time.Now()
	r.team = nil
	for i := range team {
		m := &team[i]
		m.batch, m.err = m.reader.next(now)
	}
	s.mu.Unlock()
	for i := range team {
		if m := &team[i]; len(m.batch.Packets) > 0 {
			m.taken, m.ready = m.offer(m.batch)
		}
	}
	s.mu.Lock()
	more := false
	for _, m := range team {
		if reader := m.reader; m.taken && m.ready && !reader.leaving && !reader.ended && len(reader.backlog) == 0 {
			more = more || reader.cursor < s.buf.next
			s.rest(reader)
		} else {
			reader.handed = m.handed
			reader.release()
		}
	}
	clear(team)
	if s.spare = append(s.spare, team[:0]); more {
		s.formTeams()
	}
}

// release lets a reader's own goroutine go on.
func (r *Reader) release() {
	r.relayState = working
	r.signal()
}

func (s *Stream) rest(r *Reader) {
	r.relayState, r.seat = resting, len(s.resting)
	s.resting = append(s.resting, r)
}

func (s *Stream) unrest(r *Reader) {
	last := len(s.resting) - 1
	s.resting[r.seat], s.resting[last].seat = s.resting[last], r.seat
	s.resting[last] = nil
	s.resting, r.relayState = s.resting[:last], working
}

// formTeams hands the resting readers to leaders from among them, in teams of
// about one size.
func (s *Stream) formTeams() {
	rest := s.resting
	for teams := (len(rest) + maxTeam - 1) / maxTeam; teams > 0; teams-- {
		leader, size := rest[0], len(rest)/teams
		if n := len(s.spare); n > 0 {
			leader.team, s.spare = s.spare[n-1], s.spare[:n-1]
		}
		for _, r := range rest[:size] {
			r.relayState, leader.team = served, append(leader.team, member{reader: r, offer: r.offer})
		}
		leader.signal()
		rest = rest[size:]
	}
	clear(s.resting)
	s.resting = s.resting[:0]
}
