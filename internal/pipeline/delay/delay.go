// Package delay holds a stream back by a fixed time.
package delay

import (
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// Beyond these limits, the oldest packets are released early.
const (
	maxHeld      = 1 << 15
	maxHeldBytes = 128 << 20
)

// Line is a delay line: a bridge.Sink that repeats each call on the next sink, later.
type Line struct {
	delay time.Duration
	next  bridge.Sink

	mu     sync.Mutex
	held   []call
	bytes  int
	timer  *time.Timer // nil while nothing is held
	closed bool
}

// call holds a packet or a format. If it holds neither, it is the end of the stream.
type call struct {
	packet *bridge.Packet
	format *bridge.Format
	due    time.Time
}

// New returns a line in front of next, which must be closed.
func New(delay time.Duration, next bridge.Sink) *Line { return &Line{delay: delay, next: next} }

// SetFormat implements bridge.Sink.
func (l *Line) SetFormat(f *bridge.Format) { l.add(call{format: f}) }

// End implements bridge.Sink.
func (l *Line) End() { l.add(call{}) }

// Publish implements bridge.Sink.
func (l *Line) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		l.add(call{packet: p})
	}
}

// Close releases everything that is held at once, and ends the stream.
func (l *Line) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.timer != nil {
		l.timer.Stop()
	}
	if l.closed {
		return
	}
	l.closed = true
	for len(l.held) > 0 {
		l.releaseFirst()
	}
	l.next.End()
}

func (l *Line) add(c call) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return
	}
	c.due = time.Now().Add(l.delay)
	l.held = append(l.held, c)
	if c.packet != nil {
		l.bytes += len(c.packet.Data)
	}
	for len(l.held) > maxHeld || l.bytes > maxHeldBytes {
		l.releaseFirst()
	}
	if l.timer == nil {
		l.timer = time.AfterFunc(l.delay, l.release)
	}
}

func (l *Line) release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.held) > 0 && !l.held[0].due.After(time.Now()) {
		l.releaseFirst()
	}
	if len(l.held) == 0 {
		l.timer = nil
	} else {
		l.timer.Reset(time.Until(l.held[0].due))
	}
}

func (l *Line) releaseFirst() {
	c := l.held[0]
	l.held[0] = call{}
	l.held = l.held[1:]
	switch {
	case c.packet != nil:
		l.bytes -= len(c.packet.Data)
		l.next.Publish(c.packet)
	case c.format != nil:
		l.next.SetFormat(c.format)
	default:
		l.next.End()
	}
}

// Fork returns a sink that writes a copy of its stream to first, and then the
// stream itself to second.
func Fork(first, second bridge.Sink) bridge.Sink { return fork{first, second} }

type fork struct{ first, second bridge.Sink }

func (f fork) SetFormat(format *bridge.Format) {
	f.first.SetFormat(format)
	f.second.SetFormat(format)
}

func (f fork) End() {
	f.first.End()
	f.second.End()
}

func (f fork) Publish(packets ...*bridge.Packet) {
	copies := make([]*bridge.Packet, len(packets))
	for i, p := range packets {
		copies[i] = &bridge.Packet{
			Track: p.Track, Time: p.Time, Duration: p.Duration, Key: p.Key, Splice: p.Splice, Early: p.Early, Data: p.Data, Extensions: p.Extensions,
		}
	}
	f.first.Publish(copies...)
	f.second.Publish(packets...)
}
