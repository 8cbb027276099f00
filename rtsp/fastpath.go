package rtsp

import (
	"context"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/bufpool"
)

// outlet is where one player's packets are written: its connection, or its UDP ports.
type outlet interface {
	send(framed []byte) error
	// offers returns the non-blocking writer, or nil if there is none.
	offers() offerer
	flush() error
}

// offerer sends without blocking. If it reports false, its outlet must be flushed.
type offerer interface{ Offer(framed []byte) bool }

// fastPath sends a player's frames from the goroutine that serves its relay group, for as
// long as no write would block. See bridge.Reader.Relay.
type fastPath struct {
	live         *bridge.Reader
	outlet       outlet
	out          offerer       // nil unless a live stream is relayed by offers
	accessRecord *accessRecord // nil with no access log
}

// connect sets the outlet of a player that has entered its stream.
func (p *player) connect(o outlet, v *accessRecord) {
	p.send, p.fastPath = v.counting(o.send), fastPath{outlet: o}
	if live, ok := p.reader.(*bridge.Reader); ok && p.muxer == nil {
		p.live, p.out = live, o.offers()
	}
	if v.server.opts.AccessLog != nil {
		p.accessRecord = v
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
	if p.accessRecord != nil {
		p.accessRecord.count(buf.B)
	}
	return true, p.out.Offer(buf.B)
}
