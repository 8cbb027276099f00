package record

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// Packets wait this long at most for it to become clear where a file begins.
	maxHold        = 600 * time.Millisecond
	maxHeldPackets = 1 << 10
	maxHeldBytes   = 16 << 20
	// A file stays open for a track until that has been silent for this much of
	// the stream's time.
	maxSilence   = 15 * time.Second
	maxOpenFiles = 8
	// A file that runs this far over its length is cut without a keyframe.
	overdue = 5 * time.Minute
	// Sound from before the first file is kept if it is this close to its start.
	maxEarlySound = 250 * time.Millisecond
	// Files are cut at this part of MaxSize, so that there are some to delete.
	filesPerMaxSize = 4
)

// cutter deals a broadcast's packets out to files.
//
// Tracks run seconds apart, and sorting them would keep those seconds from the
// disk. So a cut only opens a file. Each track moves into it on reaching its
// start, video with a keyframe, and a file is finished when all have left it.
type cutter struct {
	store    *store
	opts     Options
	finished func(*file)

	format *bridge.Format
	header *asf.Header
	tracks map[int]*track
	files  []*file // oldest first
	// opening means that the format has no file yet.
	opening bool
	origin  time.Duration // of the format's first file
	edge    time.Duration // the latest time of a track that paces
	picture time.Duration // the latest time of video

	held      []*bridge.Packet
	heldBytes int
	heldSince time.Time
}

type track struct {
	bridge.Track
	paces bool          // its time says how far the stream has come
	keyed bool          // it has had a keyframe
	file  *file         // where its last packet went, if that is still open
	seen  time.Duration // the edge at its last packet
}

func newCutter(s *store, opts Options, finished func(*file)) *cutter {
	return &cutter{store: s, opts: opts, finished: finished}
}

// path names the newest open file, if there is one.
func (c *cutter) path() string {
	if len(c.files) == 0 {
		return ""
	}
	return c.newest().path
}

func (c *cutter) newest() *file { return c.files[len(c.files)-1] }

func (c *cutter) write(format *bridge.Format, p *bridge.Packet) error {
	if err := c.setFormat(format); err != nil {
		return err
	}
	t := c.tracks[p.Track]
	if t == nil || !t.keyed && !p.Key {
		return nil
	}
	t.keyed = true
	if c.opening || t.Kind != bridge.Video && c.awaitsPicture(p) {
		return c.hold(p)
	}
	if err := c.place(p); err != nil || t.Kind != bridge.Video {
		return err
	}
	return c.release(func(p *bridge.Packet) bool { return !c.awaitsPicture(p) })
}

func (c *cutter) setFormat(format *bridge.Format) error {
	if format == c.format {
		return nil
	}
	// Script commands in a header count from the start of its source.
	if c.format != nil && bytes.Equal(format.Header, c.format.Header) && len(c.header.Scripts) == 0 {
		c.format = format
		return nil
	}
	if err := c.releaseAll(); err != nil {
		return err
	}
	header, err := asftrack.Header(format)
	if err != nil {
		return err
	}
	timed := func(t bridge.Track) bool { return t.Kind == bridge.Video || t.Kind == bridge.Audio }
	tracks := make(map[int]*track)
	for _, t := range format.Tracks {
		next := &track{Track: t, paces: timed(t) || !slices.ContainsFunc(format.Tracks, timed)}
		if old := c.tracks[t.ID]; old != nil && old.Compatible(t) && (t.Kind == bridge.Video || old.Bitrate == t.Bitrate) {
			next.keyed, next.file = old.keyed, old.file
		}
		tracks[t.ID] = next
	}
	c.format, c.header, c.tracks, c.opening = format, header, tracks, true
	return nil
}

// awaitsPicture reports whether a keyframe that is still to come may put p into
// the next file.
func (c *cutter) awaitsPicture(p *bridge.Packet) bool {
	return c.newest().pictures && p.Time > c.picture && c.due(p.Time)
}

func (c *cutter) due(at time.Duration) bool {
	f := c.newest()
	large := c.opts.MaxSize > 0 && f.length() >= c.opts.MaxSize/filesPerMaxSize
	return at-f.start >= c.opts.Segment || at > f.start && (large || f.ending)
}

func (c *cutter) hold(p *bridge.Packet) error {
	if len(c.held) == 0 {
		c.heldSince = time.Now()
	}
	c.held = append(c.held, p)
	c.heldBytes += len(p.Data)
	if len(c.held) >= maxHeldPackets || c.heldBytes >= maxHeldBytes || c.opening && c.allHeard() {
		return c.releaseAll()
	}
	return nil
}

func (c *cutter) allHeard() bool {
	for id, t := range c.tracks {
		if t.paces && !slices.ContainsFunc(c.held, func(p *bridge.Packet) bool { return p.Track == id }) {
			return false
		}
	}
	return true
}

func (c *cutter) releaseAll() error {
	if c.opening && len(c.held) > 0 {
		c.origin = c.earliest()
		c.opening, c.edge, c.picture = false, c.origin, c.origin
		for _, t := range c.tracks {
			t.seen = c.origin
		}
		if err := c.cut(c.origin); err != nil {
			return err
		}
	}
	return c.release(func(*bridge.Packet) bool { return true })
}

// earliest returns the time of the first held packet that can begin a file.
func (c *cutter) earliest() time.Duration {
	start, found := c.held[0].Time, false
	for _, p := range c.held {
		if dts := asftrack.DTS(p); p.Key && c.tracks[p.Track].paces && (!found || dts < start) {
			start, found = dts, true
		}
	}
	return start
}

func (c *cutter) release(ready func(*bridge.Packet) bool) (err error) {
	c.held = slices.DeleteFunc(c.held, func(p *bridge.Packet) bool {
		if err != nil || !ready(p) {
			return false
		}
		c.heldBytes -= len(p.Data)
		err = c.place(p)
		return true
	})
	return err
}

// place writes p to its file, which may be a new one.
func (c *cutter) place(p *bridge.Packet) error {
	t := c.tracks[p.Track]
	if t.paces {
		c.edge = max(c.edge, p.Time)
		if c.cutsAt(t, p) {
			if err := c.cut(asftrack.DTS(p)); err != nil {
				return err
			}
		}
	}
	if t.Kind == bridge.Video {
		c.picture = max(c.picture, p.Time)
	}
	t.file, t.seen = c.fileFor(t, p), c.edge
	if t.Kind == bridge.Audio && p.Time < t.file.start-maxEarlySound {
		return nil
	}
	if err := t.file.write(p, t); err != nil {
		return err
	}
	for len(c.files) > maxOpenFiles || len(c.files) > 1 && !c.wanted(c.files[0]) {
		if err := c.finishOldest(); err != nil {
			return err
		}
	}
	return nil
}

func (c *cutter) cutsAt(t *track, p *bridge.Packet) bool {
	f := c.newest()
	if t.Kind == bridge.Video && p.Key || t.Kind != bridge.Video && !f.pictures && !c.videoPending() {
		return c.due(p.Time)
	}
	return p.Time-f.start >= c.opts.Segment+overdue
}

// videoPending reports whether video has yet to move on from an older file.
func (c *cutter) videoPending() bool {
	for _, t := range c.tracks {
		if t.Kind == bridge.Video && t.file != nil {
			return true
		}
	}
	return false
}

func (c *cutter) cut(start time.Duration) error {
	f, err := c.store.create(c.header, start, start-c.origin)
	if err == nil {
		c.files = append(c.files, f)
	}
	return err
}

func (c *cutter) fileFor(t *track, p *bridge.Packet) *file {
	choice := t.file
	if choice != nil && p.Splice && choice.source != c.header {
		choice = nil
	}
	// The files after the track's own are open to it where it can start anew.
	for _, f := range c.files[slices.Index(c.files, choice)+1:] {
		if f.source == c.header && (choice == nil || p.Key && p.Time >= f.start) {
			choice = f
		}
	}
	return choice
}

// wanted reports whether more packets are to be expected for f, the oldest file.
func (c *cutter) wanted(f *file) bool {
	for _, t := range c.tracks {
		if t.paces && c.edge-t.seen < maxSilence && (t.file == f || t.file == nil && f.source == c.header) {
			return true
		}
	}
	return false
}

func (c *cutter) finishOldest() error {
	f := c.files[0]
	c.files = slices.Delete(c.files, 0, 1)
	for _, t := range c.tracks {
		if t.file == f {
			t.file = nil
		}
	}
	if err := f.finish(); err != nil {
		return err
	}
	c.finished(f)
	return nil
}

// flush puts on the disk all but what has been held for less than maxHold.
func (c *cutter) flush(now time.Time) error {
	if len(c.held) > 0 && now.Sub(c.heldSince) >= maxHold {
		if err := c.releaseAll(); err != nil {
			return err
		}
	}
	for _, f := range c.files {
		if err := f.flush(); err != nil {
			return err
		}
	}
	return nil
}

// check returns an error while an open file has vanished, and can't be restored.
func (c *cutter) check() (err error) {
	for _, f := range c.files {
		err = cmp.Or(f.check(), err)
	}
	return err
}

// end finishes the broadcast's files.
func (c *cutter) end() error {
	err := c.releaseAll()
	for err == nil && len(c.files) > 0 {
		err = c.finishOldest()
	}
	c.abandon()
	return err
}

// abandon closes the files as they are, and forgets the broadcast.
func (c *cutter) abandon() {
	for _, f := range c.files {
		release(f.handle)
	}
	*c = *newCutter(c.store, c.opts, c.finished)
}
