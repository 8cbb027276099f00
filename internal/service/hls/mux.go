package hls

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

const (
	// After stallAfter with no packet, the segment is published with what it has. While
	// the source still counts as sending, as a slow one does, the wait is maxPause
	// instead.
	stallAfter = 2 * time.Second
	maxPause   = 10 * time.Second
	stallCheck = 250 * time.Millisecond
)

// errContainer ends a session whose playlist can't switch between MPEG-TS and fMP4: an
// EXT-X-MAP applies to all that follows it.
var errContainer = errors.New("the sound's codec has changed to one that needs another kind of segment")

// errG711 means that a reload has given the stream audio for which HLS has no segment format.
var errG711 = errors.New("the sound's codec has changed to G.711")

// muxer turns a stream into the parts of a session. One goroutine runs it.
type muxer struct {
	session     *session
	stream      *bridge.Stream
	format      *bridge.Format
	interleaver interleaver
	cutter      *cutter
	container   container // nil before the first layout
	fragmented  bool
	subtitles   subtitles
	ladder      *ladder
	// taken holds the greatest PTS so far of each track. After a change of stream, repeated
	// holds those up to which the new one repeats the old.
	taken, repeated map[int]time.Duration
	// arrival is the wall-clock time of the point's time zero, judged by the latest
	// packet. date is the EXT-X-PROGRAM-DATE-TIME of the next part.
	arrival, date     time.Time
	heard             time.Time // when the latest packet came
	stalled, caughtUp bool
}

// mux runs the session's muxer. It returns nil once the stream has ended.
func (s *session) mux(ctx context.Context) error {
	m := &muxer{session: s, subtitles: subtitles{feed: s.point.Cues}, ladder: newLadder(ctx, s), taken: make(map[int]time.Duration)}
	m.cutter = newCutter(s.target, s.point.Settings.HLS.PartDuration, m.publish)
	defer m.ladder.close()
	if codec := s.point.Settings.Transcode.Audio.Codec; codec != config.PCMU && codec != config.PCMA {
		if err := m.read(ctx, module.Transcoded); !errors.Is(err, errG711) {
			return err
		}
		m.repeated = maps.Clone(m.taken)
	}
	withAAC := module.Transcoded
	withAAC.Audio = config.AAC
	return m.read(ctx, withAAC)
}

// readerOptions are those of each stream that a session reads.
var readerOptions = bridge.ReaderOptions{Role: bridge.RoleMuxer, Peer: bridge.Peer{Protocol: Protocol}, Persistent: true, Rewind: true}

// read muxes one variant of the point.
func (m *muxer) read(ctx context.Context, v module.Variant) error {
	s := m.session
	stream, err := s.point.Open(ctx, v)
	if err != nil {
		return err
	}
	reader, err := stream.Subscribe(readerOptions)
	if err != nil {
		return err
	}
	defer reader.Close()
	m.stream, m.heard = stream, time.Now()
	backlog := reader.Backlog().Packets
	m.cutter.fromHistory = len(backlog) > 0 && time.Since(backlog[0].Arrived()) > s.target+overrun
	for history := len(backlog); err == nil; {
		if history <= 0 && !m.caughtUp {
			m.caughtUp = true
			s.update(func() { s.caughtUp, s.livePart = true, s.main.window.nextPart })
		}
		readCtx, cancel := context.WithTimeout(ctx, stallCheck)
		batch, readErr := reader.Read(readCtx)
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

// checkForStall publishes what is queued, once the stream has been quiet for too long.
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
		if err := m.setFormat(batch.Format); err != nil {
			return err
		}
	}
	last := batch.Packets[len(batch.Packets)-1]
	m.arrival, m.heard, m.stalled = last.Arrived().Add(-last.Edge()), last.Arrived(), false
	for _, p := range batch.Packets {
		if until, repeats := m.repeated[p.Track]; repeats && p.Time <= until {
			continue
		}
		delete(m.repeated, p.Track)
		m.taken[p.Track] = max(m.taken[p.Track], p.Time)
		m.interleaver.add(p)
	}
	return m.feed(false)
}

// setFormat switches to another format, whose tracks may be the same.
func (m *muxer) setFormat(f *bridge.Format) error {
	if slices.ContainsFunc(f.Tracks, isG711) {
		return errG711
	}
	l, err := newLayout(f)
	m.format = f
	if err != nil {
		return err
	}
	// After a reload one track is back before the other. A segment that lacks a track makes
	// GStreamer stop for good.
	if old := m.interleaver.layout; f.Partial && old != nil {
		l = l.completedBy(old)
	}
	if l.same(m.interleaver.layout) {
		if l.video.Bitrate != m.interleaver.layout.video.Bitrate {
			m.interleaver.layout, m.cutter.open.layout = l, l
		}
		return nil
	}
	// In MPEG-TS each keyframe carries its SPS and PPS, so no discontinuity is needed. At
	// one, a player would move the first new frame to the end of the audio, and stall at
	// the hole before it.
	if l.onlyParametersDiffer(m.interleaver.layout) && !m.fragmented {
		m.interleaver.layout, m.interleaver.clock, m.cutter.open.layout = l, decodingClock{}, l
		return nil
	}
	if err := m.flush(); err != nil {
		return err
	}
	m.interleaver = interleaver{layout: l}
	if l.empty() {
		return nil
	}
	if m.container == nil {
		m.fragmented = l.fragmented()
	} else if l.hasAudio() && l.fragmented() != m.fragmented {
		return errContainer
	}
	if m.container, err = newContainer(l, m.fragmented); err != nil {
		return err
	}
	return m.cutter.change(l)
}

func isG711(t bridge.Track) bool { return t.Codec == "pcm_mulaw" || t.Codec == "pcm_alaw" }

func (m *muxer) feed(drain bool) error {
	for m.interleaver.layout != nil {
		s, ok := m.interleaver.next(drain)
		if !ok {
			break
		}
		if err := m.cutter.add(s); err != nil {
			return err
		}
	}
	return nil
}

// flush publishes all that is queued, and finishes the segment.
func (m *muxer) flush() error {
	if err := m.feed(true); err != nil {
		return err
	}
	return m.cutter.finish()
}

func (m *muxer) publish(s chunk) error {
	data, err := m.container.pack(s)
	if err != nil {
		return err
	}
	now, p := time.Now(), newPart(s, data)
	p.cues = m.subtitles.during(s, now)
	// 6.2.1: dates must not overlap, so they only ever jump forward.
	if came := m.arrival.Add(s.start - s.offset).UTC(); m.date.IsZero() || s.discontinuity && came.After(m.date) {
		m.date = came
	}
	m.ladder.update(s.first)
	to := m.session
	to.update(func() {
		to.stream, to.fragmented, to.stalled = m.stream, m.fragmented, false
		to.main.layout, to.main.advanced = s.layout, now
		to.main.measures.add(s, len(data))
		to.main.window.add(s, p, m.container.header(), m.date)
		if s.last && to.playableAt.IsZero() {
			to.playableAt = now
		}
	})
	m.ladder.pass(cut{chunk: s, date: m.date, fragmented: m.fragmented, at: now})
	m.date = m.date.Add(p.duration)
	return nil
}
