package wmsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/internal/format/wmlog"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
)

// The reasons for which a Play ends, other than io.EOF and failures.
var (
	errStopped  = errors.New("the player asked to stop")
	errTimedOut = errors.New("the player did not choose among the new streams before its session timed out")
)

// feed is the content of one Play, from where the request starts it.
type feed interface {
	// samples yields the payloads of the selected streams that are available
	// now, up to d from the start.
	samples(d time.Duration) iter.Seq[sample]
	// run sends the content until it ends with io.EOF, or fails.
	run(ctx context.Context) error
	close()
}

// contentError is a failure of the content, and not of the player.
type contentError struct{ error }

// play handles a Play request (3.2.5.6).
func (s *Server) play(x *exchange) error {
	c, err := s.open(x)
	if err != nil {
		return err
	}
	if err = x.conn.requireIdle(); err == nil {
		err = s.sessions.acquire(x)
	}
	if err != nil {
		c.close()
		return err
	}
	p := s.newPlayer(x)
	var f feed
	if c.file != nil {
		f, err = p.openFile(x, c.file)
	} else {
		f, err = p.openLive(x, c.stream)
	}
	if err != nil {
		c.close()
	} else if err = s.hijack(x); err != nil {
		f.close()
	}
	if err != nil {
		s.sessions.release(x.session, false)
		return err
	}

	x.header.Set("Content-Type", framedType)
	s.addContentHeaders(x, c)
	if p.expectsHeader {
		// The body has two headers, and the tokens added so far describe the
		// first.
		x.token("expect-new-header", 1)
		x.session.entry.Add(1)
	}
	p.pacer.announce(x)
	if d := p.pacer.fastFor(); d > 0 && x.session.takesProfile.Load() {
		if profile, ok := startupProfile(f.samples(d)); ok {
			x.header["X-StartupProfile"] = []string{profile}
		}
	}
	s.start(x, p, f)
	return nil
}

func (s *Server) newPlayer(x *exchange) *player {
	p := &player{
		agent: x.agent, session: x.session, sessions: &s.sessions, log: x.log, stallLimit: writeTimeout,
		pacer: grant(x.request, s.opts), stats: &playStats{visit: s.visit(x)}, sent: x.session.sent,
		confirmed: true, resume: make(chan struct{}, 1), done: make(chan struct{}),
	}
	if uint8(p.sent) == math.MaxUint8 {
		p.sent++ // 2.2.3.1.2: a response's first $D does not have the flags 255
	}
	return p
}

// start responds to a Play, and streams from a new goroutine, which the
// playerConn stops.
func (s *Server) start(x *exchange, p *player, f feed) {
	granted, unwatch := x.grant.Context(s.ctx)
	ctx, stop := context.WithCancelCause(granted)
	connlimit.Hold(x.conn.socket) // never released: between its Plays, a player has only paused
	p.conn, p.stop, x.conn.player = x.conn, stop, p
	x.session.player.Store(p)
	x.session.playLog.open(p.stats)
	s.playing.Add(1)
	p.log.Info("player joined")
	p.conn.begin(x.header, x.pragma.is("version11-enabled", 1) || x.kind == kindNextEntry, x.http.Close, p.stallLimit)
	s.wg.Go(func() {
		defer unwatch()
		defer stop(nil)
		err := p.write(p.opening)
		p.opening = nil
		if err == nil {
			err = f.run(ctx)
		}
		if s.ctx.Err() != nil {
			err = io.EOF
		} else if ctx.Err() != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			err = context.Cause(ctx)
		}
		f.close()
		p.finish(err)
		close(p.done)
		s.playing.Add(-1)
		s.awaitReport(p.session, p.stats)
	})
}

// finish releases the session before it ends the response (3.2.4.1), since the
// client's next request must find the session idle.
func (p *player) finish(why error) {
	_, failed := errors.AsType[contentError](why)
	status := wmlog.Disconnected
	switch {
	case failed:
		status = wmlog.Failed
		p.log.Warn("player dropped", "error", why)
	case errors.Is(why, os.ErrDeadlineExceeded):
		p.log.Warn("slow player dropped", "error", fmt.Sprintf("it has read nothing for %v", p.stallLimit))
	case errors.Is(why, bridge.ErrTooSlow):
		p.log.Warn("slow player dropped", "error", why)
	case errors.Is(why, io.EOF):
		status = wmlog.Finished
		p.log.Info("player left", "why", "the stream ended")
	case errors.Is(why, errStopped):
		status = wmlog.Finished
		fallthrough
	default:
		p.log.Info("player left", "why", why)
	}
	p.stats.end(status)
	p.session.sent = p.sent
	p.sessions.release(p.session, errors.Is(why, errTimedOut))

	// Write errors are ignored below, since a failed write closes the
	// connection.
	switch {
	case failed:
		_ = p.conn.write(framing.AppendReason(nil, framing.End, framing.Failed, nil))
	case errors.Is(why, io.EOF):
		_ = p.conn.write(framing.AppendReason(nil, framing.End, framing.Finished, nil))
	case !errors.Is(why, errStopped) && !errors.Is(why, errBadRequest):
		p.conn.socket.Close()
	}
	p.conn.end()
	p.ended = time.Now()
}
