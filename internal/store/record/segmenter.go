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
	// Packets are held for at most this long while it is unclear where a file begins.
	maxHold        = 600 * time.Millisecond
	maxHeldPackets = 1 << 10
	maxHeldBytes   = 16 << 20
	// A file stays open for a track until that has been silent for this much of
	// the stream's time.
	maxSilence   = 15 * time.Second
	maxOpenFiles = 8
	// A file that runs this far over its length is cut without a keyframe.
	maxKeyframeWait = 5 * time.Minute
	// Audio from before the first file is kept if it is this close to its start.
	maxEarlyAudio = 250 * time.Millisecond
	// Files are cut at MaxSize/filesPerMaxSize, so that retention has old files to delete.
	filesPerMaxSize = 4
)

// segmenter divides a broadcast's packets among files.
//
// Tracks can arrive seconds apart, and sorting them would keep that much media from the
// disk. So a cut only opens a new file. Each track moves into it when it reaches the file's
// start, which video does at a keyframe. A file is finished when every track has left it.
type segmenter struct {
	store    *store
	opts     Options
	finished func(*file)

	format *bridge.Format
	header *asf.Header
	tracks map[int]*track
	files  []*file // oldest first
	// opening means that the format has no file yet.
	opening   bool
	origin    time.Duration // of the format's first file
	edge      time.Duration // the latest time of any track that paces
	videoEdge time.Duration // the latest time of video

	held      []*bridge.Packet
	heldBytes int
	heldSince time.Time
}

type track struct {
	bridge.Track
	paces bool          // its times show the stream's position
	keyed bool          // it has had a keyframe
	file  *file         // where its last packet went, if that is still open
	seen  time.Duration // the edge at its last packet
}

func newSegmenter(s *store, opts Options, finished func(*file)) *segmenter {
	return &segmenter{store: s, opts: opts, finished: finished}
}

// path names the newest open file, if there is one.
func (s *segmenter) path() string {
	if len(s.files) == 0 {
		return ""
	}
	return s.newest().path
}

func (s *segmenter) newest() *file { return s.files[len(s.files)-1] }

func (s *segmenter) write(format *bridge.Format, p *bridge.Packet) error {
	if err := s.setFormat(format); err != nil {
		return err
	}
	t := s.tracks[p.Track]
	if t == nil || !t.keyed && !p.Key {
		return nil
	}
	t.keyed = true
	if s.opening || t.Kind != bridge.Video && s.awaitsVideo(p) {
		return s.hold(p)
	}
	if err := s.place(p); err != nil || t.Kind != bridge.Video {
		return err
	}
	return s.release(func(p *bridge.Packet) bool { return !s.awaitsVideo(p) })
}

func (s *segmenter) setFormat(format *bridge.Format) error {
	if format == s.format {
		return nil
	}
	// Script commands in a header count from the start of its source.
	if s.format != nil && bytes.Equal(format.Header, s.format.Header) && len(s.header.Scripts) == 0 {
		s.format = format
		return nil
	}
	if err := s.releaseAll(); err != nil {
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
		if old := s.tracks[t.ID]; old != nil && old.Compatible(t) && (t.Kind == bridge.Video || old.Bitrate == t.Bitrate) {
			next.keyed, next.file = old.keyed, old.file
		}
		tracks[t.ID] = next
	}
	s.format, s.header, s.tracks, s.opening = format, header, tracks, true
	return nil
}

// awaitsVideo reports whether a keyframe that has not arrived yet may put p into the next
// file.
func (s *segmenter) awaitsVideo(p *bridge.Packet) bool {
	return s.newest().hasVideo && p.Time > s.videoEdge && s.due(p.Time)
}

func (s *segmenter) due(at time.Duration) bool {
	f := s.newest()
	large := s.opts.MaxSize > 0 && f.length() >= s.opts.MaxSize/filesPerMaxSize
	return at-f.start >= s.opts.Segment || at > f.start && (large || f.ending)
}

func (s *segmenter) hold(p *bridge.Packet) error {
	if len(s.held) == 0 {
		s.heldSince = time.Now()
	}
	s.held = append(s.held, p)
	s.heldBytes += len(p.Data)
	if len(s.held) >= maxHeldPackets || s.heldBytes >= maxHeldBytes || s.opening && s.allTracksBegun() {
		return s.releaseAll()
	}
	return nil
}

func (s *segmenter) allTracksBegun() bool {
	for id, t := range s.tracks {
		if t.paces && !slices.ContainsFunc(s.held, func(p *bridge.Packet) bool { return p.Track == id }) {
			return false
		}
	}
	return true
}

func (s *segmenter) releaseAll() error {
	if s.opening && len(s.held) > 0 {
		s.origin = s.earliest()
		s.opening, s.edge, s.videoEdge = false, s.origin, s.origin
		for _, t := range s.tracks {
			t.seen = s.origin
		}
		if err := s.cut(s.origin); err != nil {
			return err
		}
	}
	return s.release(func(*bridge.Packet) bool { return true })
}

// earliest returns the time of the first held packet that can begin a file.
func (s *segmenter) earliest() time.Duration {
	start, found := s.held[0].Time, false
	for _, p := range s.held {
		if dts := asftrack.DTS(p); p.Key && s.tracks[p.Track].paces && (!found || dts < start) {
			start, found = dts, true
		}
	}
	return start
}

func (s *segmenter) release(ready func(*bridge.Packet) bool) (err error) {
	s.held = slices.DeleteFunc(s.held, func(p *bridge.Packet) bool {
		if err != nil || !ready(p) {
			return false
		}
		s.heldBytes -= len(p.Data)
		err = s.place(p)
		return true
	})
	return err
}

// place writes p to its file, which may be a new one.
func (s *segmenter) place(p *bridge.Packet) error {
	t := s.tracks[p.Track]
	if t.paces {
		s.edge = max(s.edge, p.Time)
		if s.cutsAt(t, p) {
			if err := s.cut(asftrack.DTS(p)); err != nil {
				return err
			}
		}
	}
	if t.Kind == bridge.Video {
		s.videoEdge = max(s.videoEdge, p.Time)
	}
	t.file, t.seen = s.fileFor(t, p), s.edge
	if t.Kind == bridge.Audio && p.Time < t.file.start-maxEarlyAudio {
		return nil
	}
	if err := t.file.write(p, t); err != nil {
		return err
	}
	for len(s.files) > maxOpenFiles || len(s.files) > 1 && !s.wanted(s.files[0]) {
		if err := s.finishOldest(); err != nil {
			return err
		}
	}
	return nil
}

func (s *segmenter) cutsAt(t *track, p *bridge.Packet) bool {
	f := s.newest()
	if t.Kind == bridge.Video && p.Key || t.Kind != bridge.Video && !f.hasVideo && !s.videoPending() {
		return s.due(p.Time)
	}
	return p.Time-f.start >= s.opts.Segment+maxKeyframeWait
}

// videoPending reports whether video has yet to move on from an older file.
func (s *segmenter) videoPending() bool {
	for _, t := range s.tracks {
		if t.Kind == bridge.Video && t.file != nil {
			return true
		}
	}
	return false
}

func (s *segmenter) cut(start time.Duration) error {
	f, err := s.store.create(s.header, start, start-s.origin)
	if err == nil {
		s.files = append(s.files, f)
	}
	return err
}

func (s *segmenter) fileFor(t *track, p *bridge.Packet) *file {
	choice := t.file
	if choice != nil && p.Splice && choice.source != s.header {
		choice = nil
	}
	// The track may move to a later file at any packet where decoding can start.
	for _, f := range s.files[slices.Index(s.files, choice)+1:] {
		if f.source == s.header && (choice == nil || p.Key && p.Time >= f.start) {
			choice = f
		}
	}
	return choice
}

// wanted reports whether more packets are to be expected for f, the oldest file.
func (s *segmenter) wanted(f *file) bool {
	for _, t := range s.tracks {
		if t.paces && s.edge-t.seen < maxSilence && (t.file == f || t.file == nil && f.source == s.header) {
			return true
		}
	}
	return false
}

func (s *segmenter) finishOldest() error {
	f := s.files[0]
	s.files = slices.Delete(s.files, 0, 1)
	for _, t := range s.tracks {
		if t.file == f {
			t.file = nil
		}
	}
	if err := f.finish(); err != nil {
		return err
	}
	s.finished(f)
	return nil
}

// flush writes everything to the disk, except packets that have been held for less than
// maxHold.
func (s *segmenter) flush(now time.Time) error {
	if len(s.held) > 0 && now.Sub(s.heldSince) >= maxHold {
		if err := s.releaseAll(); err != nil {
			return err
		}
	}
	for _, f := range s.files {
		if err := f.flush(); err != nil {
			return err
		}
	}
	return nil
}

// check returns an error while an open file has vanished, and can't be restored.
func (s *segmenter) check() (err error) {
	for _, f := range s.files {
		err = cmp.Or(f.check(), err)
	}
	return err
}

// end finishes the broadcast's files.
func (s *segmenter) end() error {
	err := s.releaseAll()
	for err == nil && len(s.files) > 0 {
		err = s.finishOldest()
	}
	s.abandon()
	return err
}

// abandon closes the files as they are, and forgets the broadcast.
func (s *segmenter) abandon() {
	for _, f := range s.files {
		unlockAndClose(f.handle)
	}
	*s = *newSegmenter(s.store, s.opts, s.finished)
}
