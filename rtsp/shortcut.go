package rtsp

import (
	"context"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/bufpool"
)

// outlet is the way to one player: its connection, or its UDP ports.
type outlet interface {
	send(framed []byte) error
	// offers returns the way to send without waiting, or nil if there is none.
	offers() offerer
	flush() error
}

// offerer sends without waiting. If it reports false, its outlet must be flushed.
type offerer interface{ Offer(framed []byte) bool }

// shortcut sends a player's frames from the goroutine that serves its team, for as
// long as they can go at once. See bridge.Reader.Relay.
type shortcut struct {
	live   *bridge.Reader
	outlet outlet
	out    offerer // nil unless a live stream is relayed by offers
	visit  *visit  // nil with no access log
}

// connect gives its outlet to a player that has entered its stream.
func (p *player) connect(o outlet, v *visit) {
	p.send, p.shortcut = v.counting(o.send), shortcut{outlet: o}
	if live, ok := p.reader.(*bridge.Reader); ok && p.muxer == nil {
		p.live, p.out = live, o.offers()
	}
	if v.server.opts.AccessLog != nil {
		p.visit = v
	}
}

// read returns the next batch that the player's own goroutine has to send.
func (p *player) read(ctx context.Context) (bridge.Batch, error) {
	if p.out == nil {
		return p.reader.Read(ctx)
	}
	for {
		batch, err := p.live.Relay(ctx, p.offer)
		if err != nil || len(batch.Packets) > 0 {
			return batch, err
		}
		if err := p.outlet.flush(); err != nil {
			return batch, err
		}
	}
}

func (p *player) offer(batch bridge.Batch) (taken, ready bool) {
	if p.join == nil || batch.Format != p.format {
		return false, false
	}
	buf := bufpool.Get()
	defer buf.Put()
	now := batch.Packets[len(batch.Packets)-1].Arrived()
	_ = p.pack(buf, batch.Packets, now) // only MPEG-TS can fail
	if len(buf.B) == 0 {
		return true, true
	}
	p.sentAt = now
	if p.visit != nil {
		p.visit.count(buf.B)
	}
	return true, p.out.Offer(buf.B)
}
