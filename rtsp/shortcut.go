package rtsp

import (
	"context"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/scratch"
)

// outlet is the way to one player: its connection, or its UDP ports.
type outlet interface {
	send(framed []byte) error
	takesOffers() bool
	// tender is send without waiting. If it reports false, flush must follow.
	tender(framed []byte) bool
	flush() error
}

// shortcut sends a player's frames from the goroutine that serves its team, for as
// long as they can go at once. See bridge.Reader.Relay.
type shortcut struct {
	*player
	live   *bridge.Reader
	outlet outlet
	visit  *visit // nil with no access log
}

// connect gives its outlet to a player that has entered its stream.
func (p *player) connect(o outlet, v *visit) {
	p.send, p.shortcut = v.counting(o.send), nil
	live, isLive := p.reader.(*bridge.Reader)
	if !isLive || p.muxer != nil || !o.takesOffers() {
		return
	}
	p.shortcut = &shortcut{player: p, live: live, outlet: o}
	if v.server.opts.AccessLog != nil {
		p.shortcut.visit = v
	}
}

// read returns the next batch that the player's own goroutine has to send.
func (p *player) read(ctx context.Context) (bridge.Batch, error) {
	s := p.shortcut
	if s == nil {
		return p.reader.Read(ctx)
	}
	for {
		batch, err := s.live.Relay(ctx, s.offer)
		if err != nil || len(batch.Packets) > 0 {
			return batch, err
		}
		if err := s.outlet.flush(); err != nil {
			return batch, err
		}
	}
}

func (s *shortcut) offer(batch bridge.Batch) (taken, ready bool) {
	if s.join == nil || batch.Format != s.format {
		return false, false
	}
	buf := scratch.Get()
	defer buf.Put()
	if _ = s.pack(buf, batch.Packets); len(buf.B) == 0 { // only MPEG-TS can fail
		return true, true
	}
	if s.sentAt = batch.Packets[len(batch.Packets)-1].Arrived(); s.visit != nil {
		s.visit.count(buf.B)
	}
	return true, s.outlet.tender(buf.B)
}
