package asftrack

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	maxStreamNumber = 127
	// These two are in every header that an Adapter makes. FFmpeg's are much the same.
	plainPacketSize = 3200
	plainPreroll    = 3 * time.Second

	// While an H.264 track has yet to send its parameter sets, the other tracks are held
	// back, up to these limits. After that they go on without it until it does.
	maxHeldTime    = 10 * time.Second
	maxHeldPackets = 1 << 12
	maxHeldBytes   = 16 << 20
)

// Adapter is a sink that gives a source of plain tracks an ASF header. With one at the
// entrance of a point, a source needs to know nothing of ASF, and the transcoder, the
// recorder and the Windows Media protocols need to know only ASF.
//
// A stream that already has a header passes through untouched. In any other, each track's
// ID becomes its ASF stream number: an ID from 1 to 127 stays, and the rest get the lowest
// free numbers. The comment of bridge.Track says what the packets must hold.
type Adapter struct {
	next    bridge.Sink
	onError func(error)

	source *bridge.Format      // nil unless a plain source is on the air
	tracks map[int]*plainTrack // those that are carried, by their ID in source
	// announced means that next has been given a format for source.
	announced bool
	queue     []*bridge.Packet // not yet given to next
	queueSize int
}

// plainTrack is one track of a plain source.
type plainTrack struct {
	bridge.Track
	number uint8
	video  *plainH264 // nil for audio
	// splice means that the packet with the Splice mark was dropped.
	splice   bool
	reported bool // an error in one of its packets has been reported
	begun    bool
	start    time.Duration // the time of its first packet
}

// NewAdapter returns an adapter that writes to next. It leaves out each track that it
// can't carry, and tells onError why.
func NewAdapter(next bridge.Sink, onError func(error)) *Adapter {
	return &Adapter{next: next, onError: onError}
}

// SetFormat implements bridge.Sink.
func (a *Adapter) SetFormat(f *bridge.Format) {
	a.finish()
	if len(f.Header) > 0 {
		a.next.SetFormat(f)
		return
	}
	a.source, a.tracks = f, make(map[int]*plainTrack)
	taken := make(map[int]bool)
	for _, t := range f.Tracks {
		taken[t.ID] = true
	}
	for _, t := range f.Tracks {
		if err := a.addTrack(t, taken); err != nil {
			a.onError(fmt.Errorf("track %d is left out: %w", t.ID, err))
		}
	}
	if !a.awaitsParameterSets() {
		a.announce()
	}
}

// addTrack gives t a stream number, and marks that as taken.
func (a *Adapter) addTrack(t bridge.Track, taken map[int]bool) error {
	if a.tracks[t.ID] != nil {
		return errors.New("another track has the same ID")
	}
	if _, err := Stream(t); err != nil {
		return err
	}
	number := t.ID
	if number < 1 || number > maxStreamNumber {
		number = 1
		for taken[number] {
			number++
		}
	}
	if number > maxStreamNumber {
		return fmt.Errorf("a source can have at most %d tracks", maxStreamNumber)
	}
	taken[number] = true
	track := &plainTrack{Track: t, number: uint8(number)}
	if t.Kind == bridge.Video {
		track.video = newPlainH264(t.Config)
	}
	a.tracks[t.ID] = track
	return nil
}

func (t *plainTrack) awaitsParameterSets() bool { return t.video != nil && t.video.config == nil }

func (a *Adapter) awaitsParameterSets() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(a.tracks)), (*plainTrack).awaitsParameterSets)
}

// announce gives next the format of the tracks that can be described by now. With none,
// it takes next off the air.
func (a *Adapter) announce() {
	a.announced = true
	h := &asf.Header{File: asf.FileProperties{PacketSize: plainPacketSize, Preroll: plainPreroll}, Content: asf.Content{Title: a.source.Title}}
	for _, t := range a.source.Tracks {
		track := a.tracks[t.ID]
		if track == nil || h.Stream(track.number) != nil {
			continue
		}
		if err := track.declare(h); err != nil {
			a.onError(fmt.Errorf("track %d is left out: %w", t.ID, err))
		}
	}
	format, err := Format(h.AsBroadcast())
	if err != nil {
		a.onError(fmt.Errorf("the source's tracks can't be described: %w", err))
	}
	if err != nil || len(format.Tracks) == 0 {
		a.next.End()
		return
	}
	format.Partial = a.source.Partial
	a.next.SetFormat(format)
}

// declare adds the track's stream to h.
func (t *plainTrack) declare(h *asf.Header) error {
	if t.awaitsParameterSets() {
		return errNoParameterSets
	}
	track, extended := t.Track, &asf.ExtendedStream{}
	if t.video != nil {
		track.Config, track.Width, track.Height = t.video.config, t.video.sets.Parsed.Width(), t.video.sets.Parsed.Height()
		extended.FrameDuration, extended.Extensions = max(track.FrameDuration, 0), []asf.ExtensionSystem{ptsOffsetSystem}
	}
	s, err := Stream(track)
	if err != nil {
		return err
	}
	s.Number = t.number
	if track.Language != "" {
		if !slices.Contains(h.Languages, track.Language) {
			h.Languages = append(h.Languages, track.Language)
		}
		extended.Language = uint16(slices.Index(h.Languages, track.Language))
	}
	if t.video != nil || track.Language != "" {
		s.Extended = extended
	}
	h.Streams = append(h.Streams, s)
	h.File.MaxBitrate = uint32(toInt(int64(h.File.MaxBitrate) + int64(s.Bitrate)))
	return nil
}

// Publish implements bridge.Sink.
func (a *Adapter) Publish(packets ...*bridge.Packet) {
	if a.source == nil {
		a.next.Publish(packets...)
		return
	}
	for _, p := range packets {
		if track := a.tracks[p.Track]; track != nil {
			a.take(track, p)
		}
	}
	a.flush()
}

// take converts a packet and queues it, or drops it.
func (a *Adapter) take(t *plainTrack, p *bridge.Packet) {
	t.splice = t.splice || p.Splice
	p.Track, p.Splice, p.Extensions = int(t.number), t.splice, nil
	keep, err := len(p.Data) > 0, error(nil)
	if t.video != nil {
		config := t.video.config
		keep, err = t.video.convert(p)
		if !bytes.Equal(config, t.video.config) && (a.announced || !a.awaitsParameterSets()) {
			a.flush()
			a.announce()
		}
	}
	if len(p.Data) > asf.MaxFrameSize {
		keep, err = false, fmt.Errorf("it has %d bytes, and the limit is %d", len(p.Data), asf.MaxFrameSize)
	}
	if err != nil && !t.reported {
		t.reported = true
		a.onError(fmt.Errorf("a packet of track %d is left out: %w", t.ID, err))
	}
	if keep {
		t.splice, a.queue, a.queueSize = false, append(a.queue, p), a.queueSize+len(p.Data)
	}
	if !a.announced && a.waitedEnough(t, p) {
		a.announce()
	}
}

// waitedEnough reports whether to stop waiting for parameter sets, now that p has come.
func (a *Adapter) waitedEnough(t *plainTrack, p *bridge.Packet) bool {
	if !t.begun {
		t.begun, t.start = true, p.Time
	}
	return p.Time-t.start > maxHeldTime || len(a.queue) >= maxHeldPackets || a.queueSize >= maxHeldBytes
}

// flush passes the queue on, unless next has yet to be given its format.
func (a *Adapter) flush() {
	if a.announced && len(a.queue) > 0 {
		a.next.Publish(a.queue...)
		clear(a.queue)
		a.queue, a.queueSize = a.queue[:0], 0
	}
}

// finish passes on what is held of a plain source, and forgets that source.
func (a *Adapter) finish() {
	if !a.announced && len(a.queue) > 0 {
		a.announce()
		a.flush()
	}
	a.source, a.tracks, a.announced = nil, nil, false
}

// End implements bridge.Sink.
func (a *Adapter) End() {
	a.finish()
	a.next.End()
}
