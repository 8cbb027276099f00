package bridge

import (
	"cmp"
	"context"
	"io"
	"slices"
	"time"
)

const (
	// audioLeadIn is how much a new reader gets at once if there is no cached GOP.
	audioLeadIn = 3 * time.Second
	// A batch is kept small, so that a reader that lags is noticed soon.
	maxBatchBytes   = 128 << 10
	maxBatchPackets = 128
)

// Role says on whose behalf a reader reads.
type Role uint8

// The roles of a reader.
const (
	// RolePlayer is one player. A server lists and counts it.
	RolePlayer Role = iota
	// RoleMuxer reads once for many players, as for HLS. A server does not list it, but
	// keeps an on-demand source running for it.
	RoleMuxer
	// RoleInternal is a part of the server itself, such as a recorder or a forwarder.
	RoleInternal
)

// ReaderOptions says who reads, and how far they may fall behind.
type ReaderOptions struct {
	Peer Peer
	Role Role
	// MaxLag is how far the reader may fall behind before it skips to a
	// keyframe. The default is 5 s.
	MaxLag time.Duration
	// Persistent readers skip like any other, but are never dropped, and their skips are
	// not logged: the reader's owner reports those.
	Persistent bool
	// Rewind starts the reader at the oldest keyframe that the stream still has.
	Rewind bool
}

// Batch is what one Read returns. Packets is valid until the next Read.
type Batch struct {
	Format  *Format
	Packets []*Packet
	// Skipped means that packets were left out before these.
	Skipped bool
}

// Reader is a cursor into a stream. Each of its video tracks starts at a
// keyframe, also after a skip or a change of codec. One goroutine reads it.
type Reader struct {
	stream *Stream
	opts   ReaderOptions
	joined time.Time
	wake   chan struct{}
	batch  []*Packet

	// The stream's mutex guards the rest.
	cursor  uint64
	backlog []*Packet // is read before the cursor, and is in format
	last    []*Packet // is read after the backlog once the stream has ended
	format  *Format
	keyed   []int     // the video tracks from which it has read a keyframe
	placed  time.Time // when it last joined or skipped
	skips   int
	strikes int
	skipped bool
	waiting bool
	ended   bool

	// For Relay.
	relayState  relayState
	leaving     bool // its context has ended
	parkedIndex int  // its index in Stream.parked
	offer       func(Batch) (taken, ready bool)
	relayResult relayResult
	group       []member // the readers that it is about to serve, as their leader
}

// Subscribe adds a reader, which starts with the cached keyframe and all that
// followed it. It returns ErrOffAir if the stream has no format.
func (s *Stream) Subscribe(opts ReaderOptions) (*Reader, error) {
	opts.MaxLag = cmp.Or(opts.MaxLag, defaultMaxLag)
	now := time.Now()
	r := &Reader{stream: s, opts: opts, joined: now, wake: make(chan struct{}, 1)}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.format == nil {
		return nil, ErrOffAir
	}
	if opts.Rewind {
		r.place(s.buf.oldestEntry(s.format), now)
	} else {
		r.place(s.buf.entry(s.format, func(*Packet) bool { return true }, now.Add(-audioLeadIn)), now)
	}
	s.readers[r] = struct{}{}
	return r, nil
}

// Backlog returns the packets from before the reader joined that it has yet to
// read, so that it can tell where the live edge is, and their format.
func (r *Reader) Backlog() Batch {
	r.stream.mu.Lock()
	defer r.stream.mu.Unlock()
	return Batch{Format: r.format, Packets: slices.Clone(r.backlog)}
}

// Unread returns how many packets the reader is behind the stream.
func (r *Reader) Unread() int {
	r.stream.mu.Lock()
	defer r.stream.mu.Unlock()
	if r.ended {
		return len(r.backlog) + len(r.last)
	}
	return len(r.backlog) + int(r.stream.buf.next-r.cursor)
}

// Read waits for packets. It returns io.EOF once the stream has ended,
// ErrTooSlow if the reader stays behind, or the error of ctx.
func (r *Reader) Read(ctx context.Context) (Batch, error) {
	for {
		if err := ctx.Err(); err != nil {
			return Batch{}, err
		}
		if b, err := r.poll(); err != nil || len(b.Packets) > 0 {
			return b, err
		}
		select {
		case <-r.wake:
		case <-ctx.Done():
		}
	}
}

// Close removes the reader from its stream.
func (r *Reader) Close() {
	s := r.stream
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.readers, r)
	r.backlog, r.last, r.ended = nil, nil, true
	if r.waiting {
		s.waiting = slices.DeleteFunc(s.waiting, func(o *Reader) bool { return o == r })
		r.wakeUp()
	}
	if r.relayState == parked {
		s.unpark(r)
		r.release()
	}
}

// wakeUp ends the wait of a Read.
func (r *Reader) wakeUp() {
	r.waiting = false
	r.signal()
}

func (r *Reader) signal() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// place moves the reader's cursor to the live edge, with backlog to be read first.
func (r *Reader) place(backlog []*Packet, now time.Time) {
	r.backlog, r.format, r.cursor, r.placed = backlog, r.stream.format, r.stream.buf.next, now
	r.keyed = r.keyed[:0]
}

// poll returns the next batch. If there is none, it registers the reader to be woken.
func (r *Reader) poll() (Batch, error) {
	s := r.stream
	s.mu.Lock()
	defer s.mu.Unlock()
	b, err := r.next(time.Now())
	if err == nil && len(b.Packets) == 0 && !r.waiting {
		r.waiting = true
		s.waiting = append(s.waiting, r)
	}
	return b, err
}

// next returns the next batch, which may be empty. The caller holds the stream's mutex.
func (r *Reader) next(now time.Time) (Batch, error) {
	s := r.stream
	if !r.ended && r.behind(now, r.opts.MaxLag) {
		if err := r.skip(now); err != nil {
			return Batch{}, err
		}
	} else if r.strikes > 0 && now.Sub(r.placed) > strikeResetAfter {
		r.strikes = 0
	}
	clear(r.batch)
	r.batch = r.batch[:0]
	switch {
	case len(r.backlog) > 0:
		r.backlog = r.backlog[r.take(r.backlog, false):]
		if len(r.backlog) == 0 {
			r.backlog = nil
		}
	case r.ended:
		r.last = r.last[r.take(r.last, true):]
		if len(r.batch) == 0 {
			return Batch{}, io.EOF
		}
	default:
		r.cursor += uint64(r.take(s.buf.from(r.cursor), true))
	}
	if len(r.batch) == 0 {
		return Batch{}, nil
	}
	b := Batch{Format: r.format, Packets: r.batch, Skipped: r.skipped}
	r.skipped = false
	return b, nil
}

// take fills the batch from packets, and returns how many it has consumed, including those
// that it skipped. A batch never spans two formats.
func (r *Reader) take(packets []*Packet, followFormat bool) int {
	size := 0
	for i, p := range packets {
		if size >= maxBatchBytes || len(r.batch) == maxBatchPackets {
			return i
		}
		if followFormat && p.format != r.format {
			if len(r.batch) > 0 {
				return i
			}
			r.keyed = slices.DeleteFunc(r.keyed, func(id int) bool { return !p.format.continues(r.format, id) })
			r.format = p.format
		}
		if p.kind == Video && !slices.Contains(r.keyed, p.Track) {
			if !p.Key {
				continue
			}
			r.keyed = append(r.keyed, p.Track)
		}
		r.batch = append(r.batch, p)
		size += p.size()
	}
	return len(packets)
}
