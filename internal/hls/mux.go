package hls

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// After stallAfter with no packet, the segment goes out with what there is.
const stallAfter = 2 * time.Second

// errContainer ends a session whose playlist can't go on: an EXT-X-MAP holds for
// all that follows it.
var errContainer = errors.New("the sound's codec has changed to one that needs another kind of segment")

// muxer turns a stream into the parts of a session. One goroutine runs it.
type muxer struct {
	session    *session
	format     *bridge.Format
	order      interleaver
	cutter     *cutter
	container  container // nil before the first layout
	fragmented bool
	subtitles  subtitles
	// arrival is when the point's time zero would have come, by the latest packet,
	// and date is that of the next part.
	arrival, date time.Time
}

// mux returns nil once the stream has ended.
func (s *session) mux(ctx context.Context) error {
	stream, err := s.point.Open(ctx)
	if err != nil {
		return err
	}
	reader, err := stream.Subscribe(bridge.ReaderOptions{Peer: bridge.Peer{Protocol: Protocol}, Persistent: true})
	if err != nil {
		return err
	}
	defer reader.Close()
	m := &muxer{session: s, subtitles: subtitles{feed: s.point.Cues}}
	m.cutter = newCutter(s.target, s.point.Settings.HLS.PartDuration, m.publish)
	for err == nil {
		patient, cancel := context.WithTimeout(ctx, stallAfter)
		batch, readErr := reader.Read(patient)
		cancel()
		switch {
		case readErr == nil:
			err = m.take(batch)
		case errors.Is(readErr, io.EOF):
			return m.flush()
		case ctx.Err() != nil:
			return context.Cause(ctx)
		default:
			err = m.flush()
			s.update(func() { s.stalled = true })
		}
	}
	return err
}

func (m *muxer) take(batch bridge.Batch) error {
	if batch.Format != m.format {
		if err := m.follow(batch.Format); err != nil {
			return err
		}
	}
	last := batch.Packets[len(batch.Packets)-1]
	m.arrival = last.Arrived().Add(-last.Edge())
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
		to.window.add(s, p, m.container.header(), m.date)
	})
	m.date = m.date.Add(p.duration)
	return nil
}
