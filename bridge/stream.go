package bridge

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

// ErrOffAir means that a stream has nothing to play.
var ErrOffAir = errors.New("no encoder is sending")

// Stream carries packets from one writer to any number of readers. It is on
// the air from SetFormat until End, any number of times. Its methods are safe
// for concurrent use.
type Stream struct {
	log *slog.Logger

	mu      sync.Mutex
	origin  func() Presence // reports on the point or stream that this one comes from; may be nil
	format  *Format
	changed chan struct{}
	buf     buffer
	tracks  map[int]*trackState
	edge    time.Duration
	readers map[*Reader]struct{}
	waiting []*Reader  // in Read
	parked  []*Reader  // in Relay
	spare   [][]member // slices for groups to reuse
}

// trackState exists for each track that has sent a packet.
type trackState struct {
	number uint32
	keyed  bool // it has had a keyframe since it began or was spliced
	splice bool // a packet marked Splice was dropped, so the next one gets the mark
}

// NewStream returns a stream that is off the air. It reports slow readers to log, which
// may be nil.
func NewStream(log *slog.Logger) *Stream {
	awake.Start() // for the timeouts of the stream's sources and readers
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	return &Stream{
		log:     log,
		changed: make(chan struct{}),
		tracks:  make(map[int]*trackState),
		readers: make(map[*Reader]struct{}),
	}
}

// KeepHistory makes the stream keep its packets for 15 s instead of 6, for readers
// that Rewind.
func (s *Stream) KeepHistory() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.buf.history = true
}

// ForgetVideo keeps the video so far from readers that subscribe from now on. They start at
// the next keyframe. Current readers lose nothing.
func (s *Stream) ForgetVideo() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id := range s.buf.gops {
		s.buf.uncache(id)
	}
	s.buf.floor = s.buf.next
}

// Format returns the current format, which is nil off the air, and a channel
// that is closed when that changes.
func (s *Stream) Format() (*Format, <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.format, s.changed
}

// SetFormat describes the packets that are published from now on.
func (s *Stream) SetFormat(f *Format) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id := range s.tracks {
		if !f.continues(s.format, id) {
			s.buf.uncache(id)
			delete(s.tracks, id)
		}
	}
	s.setFormat(f)
}

func (s *Stream) setFormat(f *Format) {
	s.format = f
	close(s.changed)
	s.changed = make(chan struct{})
}

// Publish hands packets to the readers, and never waits for one. It drops packets of
// tracks that the format lacks. It also drops video that nobody could decode: the frames
// between the start of a track, or a splice, and the next keyframe.
func (s *Stream) Publish(packets ...*Packet) {
	now := time.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range packets {
		track, ok := s.format.Track(p.Track)
		if !ok {
			continue
		}
		state := s.tracks[p.Track]
		if state == nil {
			state = &trackState{}
			s.tracks[p.Track] = state
		}
		p.Key = p.Key || track.Kind != Video
		state.keyed = p.Key || state.keyed && !p.Splice
		state.splice = state.splice || p.Splice
		if !state.keyed {
			continue
		}
		p.Splice, state.splice = state.splice, false
		if s.format.drivesClock(track) {
			s.edge = max(s.edge, p.Time)
		}
		p.kind, p.format, p.arrived, p.edge = track.Kind, s.format, now, s.edge
		p.number = state.number
		state.number++
		s.buf.add(p)
	}
	s.wake()
}

// Started reports whether a track has sent anything, even video that was dropped for lack
// of a keyframe. Sources declare tracks that they never send.
func (s *Stream) Started(track int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tracks[track] != nil
}

func (s *Stream) wake() {
	for _, r := range s.waiting {
		r.wakeUp()
	}
	clear(s.waiting)
	s.waiting = s.waiting[:0]
	s.formGroups()
}

// End takes the stream off the air. Its readers get what they have not read
// yet, and then io.EOF.
func (s *Stream) End() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.format == nil {
		return
	}
	for r := range s.readers {
		if r.cursor < s.buf.first() {
			r.backlog, r.skipped = nil, true
			r.keyed = r.keyed[:0]
		}
		r.last, r.ended = slices.Clone(s.buf.from(r.cursor)), true
	}
	clear(s.readers)
	clear(s.tracks)
	s.buf = buffer{next: s.buf.next, history: s.buf.history}
	s.setFormat(nil)
	s.wake()
}

// ReaderStatus is a snapshot of one reader.
type ReaderStatus struct {
	Peer  Peer
	Role  Role
	Since time.Time
	Skips int // how often it fell behind
	// Slow means that it is over a second behind, or has recently had to skip.
	Slow bool
}

// Readers lists the readers, oldest first.
func (s *Stream) Readers() []ReaderStatus {
	now := time.Now()
	s.mu.Lock()
	list := make([]ReaderStatus, 0, len(s.readers))
	for r := range s.readers {
		list = append(list, ReaderStatus{Peer: r.opts.Peer, Role: r.opts.Role, Since: r.joined, Skips: r.skips, Slow: r.slow(now)})
	}
	s.mu.Unlock()
	slices.SortFunc(list, func(a, b ReaderStatus) int { return a.Since.Compare(b.Since) })
	return list
}

// Opener returns the stream that players of a point get. Its errors wrap
// ErrNoPoint or ErrOffAir where those apply.
type Opener func(ctx context.Context, point string) (*Stream, error)
