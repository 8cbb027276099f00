package hls

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/module"
)

// Protocol is what viewers are listed under, and what the muxer calls itself among
// a stream's readers.
const Protocol = "hls"

var errClosed = errors.New("the server is stopping")

// Point is what HLS needs of a publishing point.
type Point struct {
	Name     string
	Settings config.Point
	Cues     *module.CueFeed
	// Open returns a variant of the transcode, and may wait for it.
	Open module.Opener
	// Renditions lists the renditions in force, which a reload may change.
	Renditions func() []module.Rendition
}

// Server muxes each point for as long as somebody watches it. It is safe for
// concurrent use.
type Server struct {
	find    func(name string) (Point, error)
	log     *slog.Logger
	waiting waitTable

	ctx    context.Context
	cancel context.CancelCauseFunc
	wg     sync.WaitGroup

	mu       sync.Mutex
	channels map[string]*channel // by folded name
}

// channel is a point's sessions.
type channel struct {
	current *session
	// previous has ended, and is kept for those who are still playing it.
	previous *session
}

// NewServer returns a server of the points that find knows. It must be closed.
func NewServer(find func(name string) (Point, error), log *slog.Logger) *Server {
	s := &Server{find: find, log: log, channels: make(map[string]*channel)}
	s.ctx, s.cancel = context.WithCancelCause(context.Background())
	return s
}

// Close stops the muxers, and waits for them.
func (s *Server) Close() {
	s.mu.Lock()
	s.cancel(errClosed)
	s.mu.Unlock()
	s.wg.Wait()
}

func (s *Server) sessionsOf(point string) (current, previous *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.channels[bridge.FoldName(point)]; c != nil {
		return c.current, c.previous
	}
	return nil, nil
}

// join returns the point's running session, which it starts if there is none.
func (s *Server) join(name string) (*session, error) {
	point, err := s.find(name)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		return nil, errClosed
	}
	key := bridge.FoldName(name)
	c := s.channels[key]
	if c == nil {
		c = &channel{}
		s.channels[key] = c
	}
	if c.current != nil {
		if ended, _ := c.current.over(); !ended {
			return c.current, nil
		}
		c.retire()
	}
	sequence := 0
	if c.previous != nil {
		sequence = c.previous.main.window.sequence + 1 // it has ended, and changes no more
	}
	session := newSession(point, sequence, s.log)
	c.current = session
	s.wg.Go(func() {
		session.run(s.ctx)
		s.release(key, c, session)
	})
	return session, nil
}

// retire clears the current session. It keeps it as the previous one if viewers may still
// be playing it.
func (c *channel) retire() {
	if _, playable := c.current.over(); playable && !errors.Is(c.current.err, errIdle) {
		c.previous = c.current
	}
	c.current = nil
}

// release forgets a session that has ended, once its viewers have had the time to
// play it out (6.2.1).
func (s *Server) release(key string, c *channel, ended *session) {
	s.mu.Lock()
	if c.current == ended {
		c.retire()
	}
	kept := c.previous == ended
	s.mu.Unlock()
	if kept {
		sleep.For(s.ctx, 2*ended.main.window.span)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.previous == ended {
		c.previous = nil
	}
	if c.current == nil && c.previous == nil && s.channels[key] == c {
		delete(s.channels, key)
	}
}

// Status says how a point's HLS is doing.
type Status struct {
	// Stream is empty until there is something to play. When it changes, a browser
	// has to load the index again.
	Stream string
	// Picture and Sound say which tracks that stream has.
	Picture, Sound bool
	// Stalled means that nothing is coming in.
	Stalled bool
	// Renditions are the variants in the index, if it has more than one.
	Renditions []Rendition
}

// Rendition describes a variant. The index lists it alone if its query has rendition=Name.
type Rendition struct {
	Name          string
	Width, Height int
}

// Status starts muxing a point, waits briefly for a segment, and returns the state. Its
// error is the one that a request for the index would get.
func (s *Server) Status(ctx context.Context, point string, viewer netip.Addr) (Status, error) {
	session, err := s.join(point)
	if err != nil {
		return Status{}, err
	}
	session.mu.Lock()
	defer session.mu.Unlock()
	session.expireViewers()
	session.lastRequest = time.Now()
	ready, err := session.await(ctx, s.waiting.enterFuncFor(viewer), after(firstSegment+time.Second), session.playable)
	if session.ended {
		return Status{}, session.err
	} else if !ready {
		return Status{Stalled: session.stalled}, err
	}
	l := session.main.layout
	status := Status{Stream: session.id + " " + l.kinds(), Picture: l.hasVideo(), Sound: l.hasAudio(), Stalled: session.starved()}
	if offered := session.offered(); len(offered) > 1 {
		for _, v := range offered {
			status.Renditions = append(status.Renditions, Rendition{cmp.Or(v.window.rendition, mainRendition), v.layout.video.Width, v.layout.video.Height})
		}
	}
	return status, nil
}
