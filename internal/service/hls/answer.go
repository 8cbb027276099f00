package hls

import (
	"context"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// startPatience is how long a request waits for a point's first segment.
	startPatience = 15 * time.Second
	// gapPatience is how long one that can't pass over gaps then waits for more.
	gapPatience = 10 * time.Second
	// fileLifetime is longer than a file is of use, and spares a cache's disk.
	fileLifetime = 10 * time.Minute

	playlistType = "application/vnd.apple.mpegurl"
)

// Errors for which a request is to blame.
var (
	ErrNoFile     = errors.New("there is no such segment, or no longer")
	ErrBadRequest = errors.New("the request is not valid")
)

var (
	errStarting = errors.New("the point has yet to put out a segment")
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

// Answer is the content of a file, which nobody may change.
type Answer struct {
	Body []byte
	Type string
	// Lifetime is how long a cache may keep it, and Immutable that its name never
	// stands for anything else.
	Lifetime  time.Duration
	Immutable bool
}

// Answer returns a file. It waits for one that is about to be, but not for long.
func (s *Server) Answer(ctx context.Context, r Request) (Answer, error) {
	places := s.waiting.doorFor(r.Peer.Address.Addr())
	if f, ok := parseFile(r.File); ok {
		current, previous := s.sessionsOf(r.Point)
		for _, session := range []*session{current, previous} {
			if session != nil && session.id == f.session {
				return session.answerFile(ctx, places, f, r.Peer)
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
		a, err = session.answerPlaylist(ctx, places, r, d)
	}
	// Those who were watching are told of the end, rather than given an error.
	if _, previous := s.sessionsOf(r.Point); previous != nil && r.File != Index && (errors.Is(err, bridge.ErrOffAir) || errors.Is(err, bridge.ErrNoPoint)) {
		return previous.answerPlaylist(ctx, places, r, d)
	}
	return a, err
}

// badRequest is an ErrBadRequest in the words of its cause.
type badRequest struct{ error }

func (badRequest) Is(target error) bool { return target == ErrBadRequest }

func (s *session) answerPlaylist(ctx context.Context, places door, r Request, d directive) (a Answer, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked = time.Now()
	switch ready, err := s.await(ctx, places, after(startPatience), s.playable); {
	case err != nil:
		return a, err
	case s.ended && (!ready || r.File == Index):
		return a, s.err
	case !ready:
		return a, errStarting
	}
	// GStreamer 1.22 knows no EXT-X-GAP, and hangs if it starts in a segment with no media.
	if strings.Contains(r.Peer.Agent, "GStreamer") {
		if _, err := s.await(ctx, places, after(gapPatience), s.window.startsPastGaps); err != nil {
			return a, err
		}
	}
	if !s.ended {
		s.see(r.Peer)
	}
	a = Answer{Type: playlistType, Lifetime: time.Second}
	if r.File == Index {
		a.Body, err = s.index()
		return a, err
	}
	if settings := s.point.Settings.HLS; settings.LowLatency && d.sequence >= 0 && !s.ended {
		if s.window.tooFar(d, settings.PartDuration) {
			return a, badRequest{errTooFar}
		}
		met, err := s.await(ctx, places, s.holdUntil(d), func() bool { return s.window.has(d) })
		if err != nil {
			return a, err
		}
		if met { // and always will be, for all who ask by this URL
			a.Lifetime = 6 * s.target
		}
	}
	a.Body, err = s.playlist(r.File)
	return a, err
}

// holdUntil returns when a blocking request gets the playlist as it is. bis
// 6.2.5.2 has a 503 after three target durations. But hls.js gives up on a part
// after three of those, and on the stream after a few such failures, which would
// make each outage of an encoder the end for its viewers.
func (s *session) holdUntil(d directive) func() time.Time {
	asked := time.Now()
	limit := asked.Add(min(3*s.target, startPatience))
	return func() time.Time {
		quiet := max(s.point.Settings.HLS.PartDuration*5/2, 1200*time.Millisecond)
		if at := later(asked, s.advanced).Add(quiet); d.part >= 0 && at.Before(limit) {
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

func (s *session) answerFile(ctx context.Context, places door, f file, peer bridge.Peer) (Answer, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.ended {
		s.see(peer)
	}
	if f.kind == kindPart && f.number == s.window.nextPart { // the hinted one (bis 6.2.6)
		came, err := s.await(ctx, places, after(min(3*s.target, startPatience)), func() bool { return f.number < s.window.nextPart })
		if err != nil {
			return Answer{}, err
		} else if !came && !s.ended {
			return Answer{}, errNoPart
		}
	}
	body := s.content(f)
	if body == nil {
		return Answer{}, ErrNoFile
	}
	return Answer{Body: body, Type: contentTypes[f.extension], Lifetime: fileLifetime, Immutable: true}, nil
}

// content returns nil if there is no such file.
func (s *session) content(f file) []byte {
	text := f.extension == "vtt"
	if !text && f.extension != s.extension() {
		return nil
	}
	switch g, p := s.window.segment(f.number), s.window.part(f.number); {
	case f.kind == kindHeader && !text:
		return s.window.header(f.number)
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
