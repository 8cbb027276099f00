package bridge

import (
	"errors"
	"time"
)

const (
	defaultMaxLag = 5 * time.Second
	slowLag       = time.Second
	// A reader is dropped when it has to skip for the maxStrikes-th time. Its count is
	// reset once it has kept up for strikeResetAfter.
	maxStrikes       = 3
	strikeResetAfter = 30 * time.Second
)

// ErrTooSlow ends a reader that stays behind its stream.
var ErrTooSlow = errors.New("too slow: fell behind the stream again and again")

func (r *Reader) slow(now time.Time) bool {
	return r.skips > 0 && now.Sub(r.placed) < strikeResetAfter || r.behind(now, slowLag)
}

func (r *Reader) behind(now time.Time, lag time.Duration) bool {
	if r.cursor < r.stream.buf.first() {
		return true
	}
	unread := r.stream.buf.from(r.cursor)
	return len(unread) > 0 && now.Sub(unread[0].arrived) > lag
}

// skip moves the reader to the newest keyframe if that is recent and unread. Otherwise the
// reader waits for the next keyframe.
func (r *Reader) skip(now time.Time) error {
	s := r.stream
	r.skips++
	r.strikes++
	if !r.opts.Persistent {
		if r.strikes >= maxStrikes {
			delete(s.readers, r)
			r.backlog, r.ended = nil, true
			return ErrTooSlow
		}
		s.log.Warn("slow player skips to the next keyframe", "player", r.opts.Peer)
	}
	fresh := now.Add(-r.opts.MaxLag / 2)
	usable := func(p *Packet) bool {
		return p.seq >= r.cursor && (p.kind != Video || p.arrived.After(fresh))
	}
	r.place(s.buf.entry(s.format, usable, now), now)
	r.skipped = true
	return nil
}
