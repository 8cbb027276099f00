package hls

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// startTimeout is how long a request waits for a point's first segment.
	startTimeout = 15 * time.Second
	// gapTimeout is how much longer a player that can't skip EXT-X-GAP waits for real
	// segments.
	gapTimeout = 10 * time.Second
	// renditionsTimeout is how long after a session's first segment the index waits for
	// those of the renditions.
	renditionsTimeout = time.Second
	// fileLifetime is the max-age of a segment or part. It is longer than the file is of
	// use, and short enough not to fill a cache's disk.
	fileLifetime = 10 * time.Minute

	playlistType = "application/vnd.apple.mpegurl"
)

// Errors that are the client's fault.
var (
	ErrNoFile     = errors.New("there is no such segment, or it has expired")
	ErrBadRequest = errors.New("the request is not valid")
)

var (
	errStarting = errors.New("the point has not produced a segment yet")
	errNoPart   = errors.New("the encoder has not sent this part yet")
	errTooFar   = errors.New("_HLS_msn or _HLS_part is too far ahead of the playlist")
)

// Request asks for one of a point's files.
type Request struct {
	Point string
	// File is a name that IsFile accepts.
	File  string
	Query url.Values
	Peer  bridge.Peer
}

// Answer is the content of a file. Its Body is shared, and must not be changed.
type Answer struct {
	Body []byte
	Type string
	// Lifetime is how long a cache may keep it. Immutable means that its name is never
	// reused for other content.
	Lifetime  time.Duration
	Immutable bool
}

// Answer returns a file. If the file is about to be produced, it waits a limited time for
// it.
func (s *Server) Answer(ctx context.Context, r Request) (Answer, error) {
	enter := s.waiting.enterFuncFor(r.Peer.Address.Addr())
	if f, ok := parseFile(r.File); ok {
		current, previous := s.sessionsOf(r.Point)
		for _, session := range []*session{current, previous} {
			if session != nil && session.id == f.session {
				return session.answerFile(ctx, enter, f, r.Peer)
			}
		}
		return Answer{}, ErrNoFile
	}
	d, err := parseDirective(r.Query)
	if err != nil {
		return Answer{}, badRequest{err}
	}
	var a Answer
	session, err := s.join(r.Point)
	if err == nil {
		a, err = session.answerPlaylist(ctx, enter, r, d)
	}
	// Viewers of a stream that has ended get its last playlist, rather than an error.
	if _, previous := s.sessionsOf(r.Point); previous != nil && r.File != Index && (errors.Is(err, bridge.ErrOffAir) || errors.Is(err, bridge.ErrNoPoint)) {
		return previous.answerPlaylist(ctx, enter, r, d)
	}
	return a, err
}

// badRequest matches ErrBadRequest, and has the message of its cause.
type badRequest struct{ error }

func (badRequest) Is(target error) bool { return target == ErrBadRequest }

func (s *session) answerPlaylist(ctx context.Context, enter enterFunc, r Request, d directive) (a Answer, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastRequest = time.Now()
	switch ready, err := s.await(ctx, enter, after(startTimeout), s.playable); {
	case err != nil:
		return a, err
	case s.ended && (!ready || r.File == Index):
		return a, s.err
	case !ready:
		return a, errStarting
	}
	// GStreamer 1.22 does not support EXT-X-GAP, and hangs if it starts in a segment with
	// no media.
	if strings.Contains(r.Peer.Agent, "GStreamer") {
		if _, err := s.await(ctx, enter, after(gapTimeout), s.main.window.startsPastGaps); err != nil {
			return a, err
		}
	}
	if !s.ended {
		s.noteViewer(r.Peer)
	}
	if r.File != Index {
		name, _ := parsePlaylistName(r.File)
		return s.answerMedia(ctx, enter, name, d)
	}
	// A player reads the index only once.
	if _, err := s.await(ctx, enter, after(time.Until(s.playableAt.Add(renditionsTimeout))), s.renditionsReady); err != nil {
		return a, err
	}
	a = Answer{Type: playlistType, Lifetime: time.Second}
	a.Body, err = s.index(r.Query.Get("rendition"))
	return a, err
}

// answerMedia returns a media playlist of a playable session. The caller holds the mutex.
func (s *session) answerMedia(ctx context.Context, enter enterFunc, name playlistName, d directive) (a Answer, err error) {
	v := s.variantNamed(name.rendition)
	if v == nil {
		return a, s.errNoRendition()
	}
	v.requested = time.Now()
	if _, err := s.await(ctx, enter, after(startTimeout), func() bool { return s.live(v) }); err != nil {
		return a, err
	} else if !v.window.playable() {
		return a, errStarting
	}
	a = Answer{Type: playlistType, Lifetime: time.Second}
	if settings := s.point.Settings.HLS; settings.LowLatency && d.sequence >= 0 && !s.ended {
		// A player that switches may know of parts that a rendition has yet to make.
		if s.main.window.tooFar(d, settings.PartDuration) {
			return a, badRequest{errTooFar}
		}
		met, err := s.await(ctx, enter, s.holdUntil(v, d), func() bool { return v.window.has(d) })
		if err != nil {
			return a, err
		}
		if met { // the answer stays valid for this URL, so it can be cached
			a.Lifetime = 6 * s.target
		}
	}
	// A follower may have started or stopped during the wait.
	if current := s.variantNamed(name.rendition); current != v {
		a.Lifetime = time.Second
		v = cmp.Or(current, &s.main)
	}
	a.Body, err = s.playlist(name, &v.window)
	return a, err
}

// holdUntil returns the deadline at which a blocking playlist reload gets the playlist as
// it is. bis 6.2.5.2 prescribes a 503 after three target durations. But hls.js times out
// after three part durations, and abandons the stream after a few such failures, so each
// outage of an encoder would end playback for its viewers.
func (s *session) holdUntil(v *variant, d directive) func() time.Time {
	asked := time.Now()
	limit := asked.Add(min(3*s.target, startTimeout))
	return func() time.Time {
		quiet := max(s.point.Settings.HLS.PartDuration*5/2, 1200*time.Millisecond)
		if at := later(asked, v.advanced).Add(quiet); d.part >= 0 && at.Before(limit) {
			return at
		}
		return limit
	}
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (s *session) answerFile(ctx context.Context, enter enterFunc, f file, peer bridge.Peer) (Answer, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.ended {
		s.noteViewer(peer)
	}
	w := &s.main.window
	if f.rendition != "" {
		v := s.renditions[f.rendition]
		if v == nil || f.extension == "vtt" {
			return Answer{}, ErrNoFile
		}
		w = &v.window
	}
	if f.kind == kindPart && f.number == w.nextPart { // the part in the preload hint (bis 6.2.6)
		came, err := s.await(ctx, enter, after(min(3*s.target, startTimeout)), func() bool { return f.number < w.nextPart })
		if err != nil {
			return Answer{}, err
		} else if !came && !s.ended {
			return Answer{}, errNoPart
		}
	}
	body := s.content(f, w)
	if body == nil {
		return Answer{}, ErrNoFile
	}
	return Answer{Body: body, Type: contentTypes[f.extension], Lifetime: fileLifetime, Immutable: true}, nil
}

// content returns a file's bytes, or nil if there is no such file.
func (s *session) content(f file, w *window) []byte {
	text := f.extension == "vtt"
	if !text && f.extension != s.extension() {
		return nil
	}
	switch g, p := w.segment(f.number), w.part(f.number); {
	case f.kind == kindHeader && !text:
		return w.header(f.number)
	case f.kind == kindPart && p != nil && text:
		return webVTT(p)
	case f.kind == kindPart && p != nil:
		return p.data
	case f.kind == kindSegment && g != nil && g.whole && text:
		return webVTT(g.parts...)
	case f.kind == kindSegment && g != nil && g.gap:
		return emptySegments[f.extension]
	case f.kind == kindSegment && g != nil:
		return g.data
	}
	return nil
}
