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

// A declared track is taken to be unused if it has sent nothing while the others played for
// the length of the preroll, clamped to these bounds. It counts again once it sends.
const (
	minTrackWait = 2 * time.Second
	maxTrackWait = 6 * time.Second
)

// trackSelector chooses one video and one audio track of the source, and gives the packets
// of each to its own pacer.
type trackSelector struct {
	source   *bridge.Stream
	language string
	out      *output
	log      *slog.Logger

	video, audio *trackPacer
	// silence, if not nil, supplies the audio of a source that has none.
	silence *silence

	format  *bridge.Format
	header  *asf.Header
	start   time.Duration // of the format's first packet
	settled bool          // the wait for unused tracks is over
	seen    map[int]bool  // the tracks that have sent a packet
}

func newTrackSelector(source *bridge.Stream, language string, out *output, log *slog.Logger) *trackSelector {
	p := &trackSelector{source: source, language: language, out: out, log: log, video: newTrackPacer(bridge.Video), audio: newTrackPacer(bridge.Audio)}
	p.video.gaps = &out.gaps
	out.stream.DeriveFrom(source)
	return p
}

func (p *trackSelector) pacers() []*trackPacer { return []*trackPacer{p.video, p.audio} }

// run reads until the source or ctx ends, and then ends the pacers.
func (p *trackSelector) run(ctx context.Context, reader *bridge.Reader) {
	for _, tp := range p.pacers() {
		defer tp.end()
	}
	// Take all cached packets before releasing any, since a part of them would look like a
	// gap in the video.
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

func (p *trackSelector) takeBatch(batch bridge.Batch) {
	for _, packet := range batch.Packets {
		p.take(batch.Format, packet)
		if p.hasAudio() && packet.Track == p.audio.track {
			p.out.gaps.observeAudio(packet.Arrived(), packet.Time)
		}
	}
	p.out.gaps.expectAudio(p.hasAudio())
}

// release publishes the packets that are due.
func (p *trackSelector) release() {
	p.video.release(time.Now())
	if p.silent() {
		p.silence.fill(p.audio, p.video)
	}
	for _, tp := range p.pacers() {
		tp.release(time.Now())
		p.out.feed(tp.kind, tp.released)
	}
}

func (p *trackSelector) silent() bool { return p.audio.track == silentTrack }

// hasAudio reports whether the source has real audio, as opposed to generated silence.
func (p *trackSelector) hasAudio() bool { return p.audio.format != nil && !p.silent() }

// read waits for packets, but no longer than until a held one is due.
func (p *trackSelector) read(ctx context.Context, reader *bridge.Reader) (bridge.Batch, error) {
	for _, tp := range p.pacers() {
		due, ok := tp.next()
		if tp == p.audio && p.silent() {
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

func (p *trackSelector) take(format *bridge.Format, packet *bridge.Packet) {
	if format != p.format {
		p.setFormat(format, packet.Edge())
	}
	if p.header == nil {
		return
	}
	lateStart := p.settled && !p.seen[packet.Track]
	p.seen[packet.Track] = true
	if lateStart || !p.settled && packet.Edge()-p.start > min(max(p.header.File.Preroll, minTrackWait), maxTrackWait) {
		p.settled = true
		p.selectTracks()
	}
	limit := maxHold
	if !p.hasAudio() {
		limit = maxSlideHold
	}
	for _, tp := range p.pacers() {
		if tp.format != nil && tp.track == packet.Track {
			tp.hold(packet, limit)
		}
	}
}

func (p *trackSelector) setFormat(format *bridge.Format, start time.Duration) {
	if due, ok := p.video.last(); ok && time.Until(due) > maxHold {
		p.video.flush() // a slide that was sent far ahead must not hold up the next source
	}
	p.out.gaps.restart(p.source.Presence)
	p.format, p.start, p.settled, p.seen = format, start, false, make(map[int]bool)
	var err error
	if p.header, err = asftrack.Header(format); err != nil {
		p.log.Error("the source can't be transcoded", "error", err)
	}
	p.out.setTitle(format.Title)
	p.selectTracks()
	audio, ok := format.Track(p.audio.track)
	if ok && p.language != "" && languageMatch(audio.Language, p.language) == 0 {
		p.log.Warn("the source has no audio in the wanted language", "wanted", p.language, "playing", audio.Language)
	}
}

func (p *trackSelector) selectTracks() {
	var tracks []bridge.Track
	defaultLanguage := ""
	if p.header != nil {
		tracks = slices.DeleteFunc(slices.Clone(p.format.Tracks), func(t bridge.Track) bool {
			return p.settled && !p.seen[t.ID] && !p.source.Started(t.ID)
		})
		if len(p.header.Languages) > 0 {
			defaultLanguage = p.header.Languages[0]
		}
	}
	for _, tp := range p.pacers() {
		track, ok := choose(tracks, tp.kind, p.language, defaultLanguage)
		if !ok && tp == p.audio && p.silence != nil && p.video.format != nil {
			if tp.carry(silentTrack, p.silence.format) {
				p.out.await(tp.kind)
			}
			continue
		}
		if !ok {
			tp.carry(0, nil)
			p.out.omit(tp.kind)
			continue
		}
		format, err := engineFormat(p.header, track)
		if err != nil {
			p.log.Error("a track can't be transcoded", "track", track.ID, "error", err)
		}
		if tp.carry(track.ID, format) && format != nil {
			p.out.await(tp.kind)
		}
	}
}
