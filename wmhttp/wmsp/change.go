package wmsp

import (
	"context"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/framing"
)

// follow switches to format, and reports whether that needs a new playlist
// entry.
func (f *liveFeed) follow(format *bridge.Format) (changed bool, err error) {
	if format == f.reading {
		return false, nil
	}
	next, err := newEntry(format)
	if err != nil {
		return false, contentError{err}
	}
	f.reading = format
	if asftrack.Carries(f.entry.header, next.header) {
		return false, nil
	}
	f.entry = next
	f.change(format)
	return true, nil
}

// announce sends the client a new playlist entry (3.2.4.2), if format needs one.
// Older clients get no $E before it, since FFmpeg and VLC take that for the end
// of the stream.
func (f *liveFeed) announce(ctx context.Context, format *bridge.Format) error {
	f.mu.Lock()
	changed, err := f.follow(format)
	var b []byte
	if changed {
		if f.agent.followsPlaylists() {
			b = framing.AppendReason(b, framing.End, framing.MoreEntries, nil)
		}
		b = f.entry.appendHeader(framing.AppendReason(b, framing.Change, 0, nil), f.agent, f.session.entry.Add(1))
	}
	f.mu.Unlock()
	if err == nil {
		err = f.write(b)
	}
	if err != nil {
		return err
	}
	return f.awaitChoice(ctx)
}

// change carries the client's selection over to the streams of a new entry, and
// decides whether to wait for the client's own selection (3.2.4.2). The caller
// must hold p.mu.
func (p *player) change(format *bridge.Format) {
	strict := p.agent.followsPlaylists()
	p.format, p.selection = format, p.asked.follow(p.askedOf, format)
	p.filter = newFilter(p.selection, strict)
	p.stats.setTracks(p.selection, format)
	p.waiting, p.confirmed = strict && (p.session.unpredicted.Load() || !p.confirmed), false
}

// awaitChoice blocks while the session is in the state WAITING. It returns
// errTimedOut if the session times out first.
func (p *player) awaitChoice(ctx context.Context) error {
	for left := p.sessions.timeout; left > 0; left = p.sessions.left(p.session) {
		for timer := time.NewTimer(left); timer != nil; {
			p.mu.Lock()
			waiting := p.waiting
			p.mu.Unlock()
			if !waiting {
				return nil
			}
			select {
			case <-p.resume:
			case <-timer.C:
				timer = nil
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
	return errTimedOut
}
