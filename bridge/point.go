package bridge

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

// TakeoverAfter is how long a source must be silent before another may take its point. For
// a source whose packets each last for seconds, as at a very low bitrate or frame rate,
// the limit is their duration plus a margin.
const TakeoverAfter = 2 * time.Second

// Errors of points and sources.
var (
	ErrNoPoint      = errors.New("no such point")
	ErrReplaced     = errors.New("another encoder took over the point")
	ErrClosed       = errors.New("the point or its source was closed")
	ErrDisconnected = errors.New("an operator disconnected the source")
)

// BusyError refuses a source because another is sending.
type BusyError struct {
	Peer  Peer
	Since time.Time
}

func (e *BusyError) Error() string {
	return fmt.Sprintf("another encoder has been sending since %s", e.Since.Format(time.TimeOnly))
}

// PointOptions configures a point.
type PointOptions struct {
	// Linger is how long the stream stays on the air, and its readers connected,
	// with no source. At zero it ends with its source.
	Linger time.Duration
	// Filter, if not nil, puts a sink between the point's timeline and its stream.
	// It is called once, with the stream. The sink may call the methods of the point
	// and of its sources, except those that would wait for the sink itself:
	// Point.Close, Source.SetFormat and Source.Write.
	Filter func(next Sink) Sink
	// Logger gets the point's events. Nil discards them.
	Logger *slog.Logger
}

// Point is a publishing point: a name under which sources come and go while
// readers stay. Its methods are safe for concurrent use.
type Point struct {
	name   string
	log    *slog.Logger
	stream *Stream
	sink   Sink // leads to stream

	mu            sync.Mutex
	linger        time.Duration
	source        *Source
	standby       *Source
	writer        *Source       // the source whose clock the timeline follows
	lastInput     time.Time     // when a source other than the standby was last heard
	inputInterval time.Duration // that source's expected interval between writes
	format        *Format       // the format that the sink was last given; nil off the air
	timeline      timeline
	offAir        *awake.Timer
	closed        bool
	reserved      error // why publishers are refused, or nil

	calls      []sinkCall
	delivering bool
	delivered  sync.Cond
}

// NewPoint returns a point with no source.
func NewPoint(name string, opts PointOptions) *Point {
	log := opts.Logger
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	log = log.With("point", name)
	p := &Point{name: name, linger: opts.Linger, log: log, stream: NewStream(log)}
	p.delivered.L, p.stream.origin = &p.mu, p.presence
	p.sink = p.stream
	if opts.Filter != nil {
		p.sink = opts.Filter(p.stream)
	}
	return p
}

// Name returns the name that the point was given.
func (p *Point) Name() string { return p.name }

// Stream returns what the sources send, on the point's timeline and filtered.
func (p *Point) Stream() *Stream { return p.stream }

// Available returns nil if Claim would succeed now, and else the error that it
// would return.
func (p *Point) Available() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.available(true)
}

func (p *Point) available(publisher bool) error {
	if p.closed {
		return ErrClosed
	}
	if publisher && p.reserved != nil {
		return p.reserved
	}
	if s := p.source; s != nil && s.sending() {
		return &BusyError{Peer: s.peer, Since: s.since}
	}
	return nil
}

// Claim makes peer the point's source. It returns a *BusyError while another is sending,
// and takes over from one that is paused or has fallen silent (see TakeoverAfter). A
// source that uses Claim is a publisher, which Reserve can shut out.
func (p *Point) Claim(peer Peer) (*Source, error) { return p.claim(peer, true) }

// ClaimReserved is Claim for a source that the point's owner runs itself, such as a
// pull. Reserve does not affect it.
func (p *Point) ClaimReserved(peer Peer) (*Source, error) { return p.claim(peer, false) }

// Reserve closes the point to publishers. The current one ends with ErrDisconnected, and
// Claim and Available return reason. Reserve(nil) opens the point again.
func (p *Point) Reserve(reason error) {
	p.mu.Lock()
	defer p.deliverAndUnlock()
	p.reserved = reason
	if s := p.source; reason != nil && s != nil && s.publisher {
		s.end(ErrDisconnected)
	}
}

func (p *Point) claim(peer Peer, publisher bool) (*Source, error) {
	p.mu.Lock()
	defer p.deliverAndUnlock()
	if err := p.available(publisher); err != nil {
		return nil, err
	}
	if old := p.source; old != nil {
		p.log.Info("source replaced", "old", old.peer, "source", peer)
		old.end(ErrReplaced)
	}
	p.source = p.newSource(peer)
	p.source.publisher = publisher
	return p.source, nil
}

func (p *Point) newSource(peer Peer) *Source {
	now := time.Now()
	return &Source{point: p, peer: peer, since: now, heard: now, done: make(chan struct{})}
}

// SourceStatus is a snapshot of a point's source.
type SourceStatus struct {
	Peer    Peer
	Since   time.Time
	Sending bool // neither paused, nor silent for too long (see TakeoverAfter)
	Packets uint64
	Bytes   uint64
}

// Source describes the current source, if there is one.
func (p *Point) Source() (SourceStatus, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.source.status()
}

func (s *Source) status() (SourceStatus, bool) {
	if s == nil {
		return SourceStatus{}, false
	}
	return SourceStatus{Peer: s.peer, Since: s.since, Sending: s.sending(), Packets: s.packets, Bytes: s.bytes}, true
}

// Disconnect ends the current source with ErrDisconnected, and reports whether
// there was one. Readers stay, as they do when any source leaves.
func (p *Point) Disconnect() bool {
	p.mu.Lock()
	defer p.deliverAndUnlock()
	if p.source == nil {
		return false
	}
	p.source.end(ErrDisconnected)
	return true
}

// SetLinger changes PointOptions.Linger, from the next time that a source leaves.
func (p *Point) SetLinger(d time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.linger = d
}

// Close ends the source and the stream for good.
func (p *Point) Close() {
	p.lockForWriting()
	defer p.deliverAndUnlock()
	p.closed = true
	for _, s := range []*Source{p.source, p.standby} {
		if s != nil {
			s.end(ErrClosed)
		}
	}
	p.stopLingering()
	p.goOffAir()
}

func (p *Point) goOffAir() {
	p.format = nil
	p.send(sinkCall{})
}

// startLingering starts the timer that takes the point off the air. It does nothing if the
// point is off the air already, the timer is running, or the standby is on the air.
func (p *Point) startLingering() {
	if p.format == nil || p.offAir != nil || p.standby != nil && p.standby == p.writer {
		return
	}
	var timer *awake.Timer
	timer = awake.AfterFunc(p.linger, func() {
		p.mu.Lock()
		defer p.deliverAndUnlock()
		if p.offAir == timer {
			p.offAir = nil
			p.log.Info("off the air", "no_source_for", p.linger)
			p.goOffAir()
		}
	})
	p.offAir = timer
}

func (p *Point) stopLingering() {
	if p.offAir != nil {
		p.offAir.Stop()
		p.offAir = nil
	}
}
