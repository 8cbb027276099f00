package hls

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// After stallAfter with no packet, the segment goes out with what there is. While
	// the source counts as sending, as a slow one does for longer, that takes maxPause.
	stallAfter = 2 * time.Second
	maxPause   = 10 * time.Second
	stallCheck = 250 * time.Millisecond
)

// errContainer ends a session whose playlist can't go on: an EXT-X-MAP holds for
// all that follows it.
var errContainer = errors.New("the sound's codec has changed to one that needs another kind of segment")

// muxer turns a stream into the parts of a session. One goroutine runs it.
type muxer struct {
	session    *session
	stream     *bridge.Stream
	format     *bridge.Format
	order      interleaver
	cutter     *cutter
	container  container // nil before the first layout
	fragmented bool
	subtitles  subtitles
	// arrival is when the point's time zero would have come, by the latest packet,
	// and date is that of the next part.
	arrival, date     time.Time
	heard             time.Time // when the latest packet came
	stalled, caughtUp bool
}

// mux returns nil once the stream has ended.
func (s *session) mux(ctx context.Context) error {
	stream, err := s.point.Open(ctx)
	if err != nil {
		return err
	}
	reader, err := stream.Subscribe(bridge.ReaderOptions{Role: bridge.RoleMuxer, Peer: bridge.Peer{Protocol: Protocol}, Persistent: true, Rewind: true})
	if err != nil {
		return err
	}
	defer reader.Close()
	m := &muxer{session: s, stream: stream, subtitles: subtitles{feed: s.point.Cues}, heard: time.Now()}
	m.cutter = newCutter(s.target, s.point.Settings.HLS.PartDuration, m.publish)
	backlog := reader.Backlog().Packets
	m.cutter.unhurried = len(backlog) > 0 && time.Since(backlog[0].Arrived()) > s.target+overrun
	for history := len(backlog); err == nil; {
		if history <= 0 && !m.caughtUp {
			m.caughtUp = true
			s.update(func() { s.caughtUp = true })
		}
		patient, cancel := context.WithTimeout(ctx, stallCheck)
		batch, readErr := reader.Read(patient)
		cancel()
		history -= len(batch.Packets)
		switch {
		case readErr == nil:
			err = m.take(batch)
		case errors.Is(readErr, io.EOF):
			return m.flush()
		case ctx.Err() != nil:
			return context.Cause(ctx)
		default:
			history, err = 0, m.checkForStall()
		}
	}
	return err
}

// checkForStall puts out what is held, once the stream has been quiet for too long.
func (m *muxer) checkForStall() error {
	quiet := time.Since(m.heard)
	if m.stalled || quiet < stallAfter || quiet < maxPause && m.stream.Presence().Sending {
		return nil
	}
	err := m.flush()
	m.stalled = true
	m.session.update(func() { m.session.stalled = true })
	return err
}

func (m *muxer) take(batch bridge.Batch) error {
	if batch.Format != m.format {
		if err := m.follow(batch.Format); err != nil {
			return err
		}
	}
	last := batch.Packets[len(batch.Packets)-1]
	m.arrival, m.heard, m.stalled = last.Arrived().Add(-last.Edge()), last.Arrived(), false
	for _, p := range batch.Packets {
		m.order.add(p)
	}
	return m.feed(false)
}

// follow goes on in another format, whose tracks may be the same.
func (m *muxer) follow(f *bridge.Format) error {
	l, err := newLayout(f)
	if m.format = f; err != nil || l.same(m.order.layout) {
		return err
	}
	// In MPEG-TS each keyframe has its parameter sets. At a discontinuity a player would
	// move the first new picture to the end of the sound, and stall at the hole before it.
	if l.follows(m.order.layout) && !m.fragmented {
		m.order.layout, m.order.unspent, m.cutter.open.layout = l, nil, l
		return nil
	}
	if err := m.flush(); err != nil {
		return err
	}
	if m.order = (interleaver{layout: l}); l.empty() {
		return nil
	}
	if m.container == nil {
		m.fragmented = l.fragmented()
	} else if l.hasAudio() && l.fragmented() != m.fragmented {
		return errContainer
	}
	if l.omitted != "" {
		m.session.log.Warn("HLS has the picture only", "reason", l.omitted)
	}
	if m.container, err = newContainer(l, m.fragmented); err != nil {
		return err
	}
	return m.cutter.change(l)
}

func (m *muxer) feed(drain bool) error {
	for m.order.layout != nil {
		s, ok := m.order.next(drain)
		if !ok {
			break
		}
		if err := m.cutter.add(s); err != nil {
			return err
		}
	}
	return nil
}

// flush puts out all that is held, and finishes the segment.
func (m *muxer) flush() error {
	if err := m.feed(true); err != nil {
		return err
	}
	return m.cutter.finish()
}

func (m *muxer) publish(s slice) error {
	data, err := m.container.pack(s)
	if err != nil {
		return err
	}
	p := &part{
		duration: s.end - s.start, data: data, cues: m.subtitles.during(s, time.Now()),
		independent: slices.ContainsFunc(s.samples, s.layout.entersAt),
	}
	// 6.2.1: dates must not overlap, so they only ever jump ahead.
	if came := m.arrival.Add(s.start - s.offset).UTC(); m.date.IsZero() || s.discontinuity && came.After(m.date) {
		m.date = came
	}
	to := m.session
	to.update(func() {
		to.layout, to.fragmented, to.stalled, to.advanced = s.layout, m.fragmented, false, time.Now()
		to.stream = m.stream
		to.measures.add(s, len(data))
		to.window.add(s, p, m.container.header(), m.date)
	})
	m.date = m.date.Add(p.duration)
	return nil
}
