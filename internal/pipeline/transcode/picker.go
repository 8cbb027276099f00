package transcode

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// A declared track that has sent nothing while the others played for the
// preroll, within these bounds, is taken to be silent until it does.
const (
	minSilence = 2 * time.Second
	maxSilence = 6 * time.Second
)

// picker chooses one video and one audio track of the source, and moves their
// packets into a lane each.
type picker struct {
	source   *bridge.Stream
	language string
	out      *output
	log      *slog.Logger

	video, audio *lane
	// silence, if not nil, stands in for sound that the source lacks.
	silence *silence

	format  *bridge.Format
	header  *asf.Header
	start   time.Duration // of the format's first packet
	settled bool          // silent tracks have had their chance
	heard   map[int]bool
}

func newPicker(source *bridge.Stream, language string, out *output, log *slog.Logger) *picker {
	p := &picker{source: source, language: language, out: out, log: log, video: newLane(bridge.Video), audio: newLane(bridge.Audio)}
	p.video.gaps = &out.gaps
	out.stream.DeriveFrom(source)
	return p
}

func (p *picker) lanes() []*lane { return []*lane{p.video, p.audio} }

// run reads until the source or ctx ends, and then ends the lanes.
func (p *picker) run(ctx context.Context, reader *bridge.Reader) {
	for _, l := range p.lanes() {
		defer l.end()
	}
	// The cache is taken whole, since part of it would look like a gap in the pictures.
	for cached := len(reader.Backlog().Packets); cached > 0 && reader.Unread() > 0; {
		batch, err := reader.Read(ctx)
		if err != nil {
			return
		}
		p.takeBatch(batch)
		cached -= len(batch.Packets)
	}
	for {
		p.release()
		batch, err := p.read(ctx, reader)
		if err != nil && (ctx.Err() != nil || !errors.Is(err, context.DeadlineExceeded)) {
			return
		}
		p.takeBatch(batch)
	}
}

func (p *picker) takeBatch(batch bridge.Batch) {
	for _, packet := range batch.Packets {
		p.take(batch.Format, packet)
		if p.hasSound() && packet.Track == p.audio.track {
			p.out.gaps.hear(packet.Arrived(), packet.Time)
		}
	}
	p.out.gaps.expectSound(p.hasSound())
}

// release moves on the packets that are due.
func (p *picker) release() {
	p.video.release(time.Now())
	if p.silent() {
		p.silence.fill(p.audio, p.video)
	}
	for _, l := range p.lanes() {
		l.release(time.Now())
		p.out.feed(l.kind, l.released)
	}
}

func (p *picker) silent() bool { return p.audio.track == silentTrack }

// hasSound reports whether the source has sound of its own.
func (p *picker) hasSound() bool { return p.audio.format != nil && !p.silent() }

// read waits for packets, but no longer than until a held one is due.
func (p *picker) read(ctx context.Context, reader *bridge.Reader) (bridge.Batch, error) {
	for _, l := range p.lanes() {
		due, ok := l.next()
		if l == p.audio && p.silent() {
			due, ok = time.Now().Add(silencePiece), true
		}
		if ok {
			var cancel context.CancelFunc
			ctx, cancel = context.WithDeadline(ctx, due)
			defer cancel()
		}
	}
	return reader.Read(ctx)
}

func (p *picker) take(format *bridge.Format, packet *bridge.Packet) {
	if format != p.format {
		p.adopt(format, packet.Edge())
	}
	if p.header == nil {
		return
	}
	news := p.settled && !p.heard[packet.Track]
	p.heard[packet.Track] = true
	if news || !p.settled && packet.Edge()-p.start > min(max(p.header.File.Preroll, minSilence), maxSilence) {
		p.settled = true
		p.pick()
	}
	limit := maxHold
	if !p.hasSound() {
		limit = maxSlideHold
	}
	for _, l := range p.lanes() {
		if l.format != nil && l.track == packet.Track {
			l.hold(packet, limit)
		}
	}
}

func (p *picker) adopt(format *bridge.Format, start time.Duration) {
	if due, ok := p.video.last(); ok && time.Until(due) > maxHold {
		p.video.flush() // a slide that was sent far ahead must not hold up the next source
	}
	p.out.gaps.restart(p.source.Presence)
	p.format, p.start, p.settled, p.heard = format, start, false, make(map[int]bool)
	var err error
	if p.header, err = asftrack.Header(format); err != nil {
		p.log.Error("the source can't be transcoded", "error", err)
	}
	p.out.setTitle(format.Title)
	p.pick()
	audio, ok := format.Track(p.audio.track)
	if ok && p.language != "" && likeness(audio.Language, p.language) == 0 {
		p.log.Warn("the source has no audio in the wanted language", "wanted", p.language, "playing", audio.Language)
	}
}

func (p *picker) pick() {
	var tracks []bridge.Track
	defaultLanguage := ""
	if p.header != nil {
		tracks = slices.DeleteFunc(slices.Clone(p.format.Tracks), func(t bridge.Track) bool {
			return p.settled && !p.heard[t.ID] && !p.source.Started(t.ID)
		})
		if len(p.header.Languages) > 0 {
			defaultLanguage = p.header.Languages[0]
		}
	}
	for _, l := range p.lanes() {
		track, ok := choose(tracks, l.kind, p.language, defaultLanguage)
		if !ok && l == p.audio && p.silence != nil && p.video.format != nil {
			if l.carry(silentTrack, p.silence.format) {
				p.out.await(l.kind)
			}
			continue
		}
		if !ok {
			l.carry(0, nil)
			p.out.omit(l.kind)
			continue
		}
		format, err := laneFormat(p.header, track)
		if err != nil {
			p.log.Error("a track can't be transcoded", "track", track.ID, "error", err)
		}
		if l.carry(track.ID, format) && format != nil {
			p.out.await(l.kind)
		}
	}
}
