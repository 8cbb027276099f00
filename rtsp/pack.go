package rtsp

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/scratch"
)

func (p *player) sendBatch(packets []*bridge.Packet) error {
	buf := scratch.Get()
	defer buf.Put()
	if err := p.pack(buf, packets); err != nil || len(buf.B) == 0 {
		return err
	}
	p.sentAt = time.Now()
	return p.send(buf.B)
}

// pack appends the packets that the player is to get, as RTP of its own.
func (p *player) pack(buf *scratch.Buffer, packets []*bridge.Packet) error {
	for _, packet := range packets {
		i := 0
		for i < len(p.tracks) && p.tracks[i].ID != packet.Track { // with no copy of a track
			i++
		}
		if i == len(p.tracks) {
			continue
		}
		if lost := p.stall.lost(packet); lost > 0 {
			t := packet.Time
			p.origin, p.latest, p.filled = p.origin-lost, t, t
			p.join = &join{start: t, edge: t, first: t, last: t}
		}
		at, ok := p.join.retime(p.tracks[i].Kind, packet.Time)
		if !ok || p.tracks[i].Kind == bridge.Audio && at < p.filled {
			continue
		}
		s, framed, err := p.encode(i, packet, at-p.origin)
		if err != nil {
			return err
		}
		buf.B = s.appendFrame(buf.B, framed, s.timestamp(at-p.origin))
		p.latest = max(p.latest, at)
	}
	return nil
}

// encode returns a packet of the player's i-th track as RTP, and the sender for it.
func (p *player) encode(i int, packet *bridge.Packet, at time.Duration) (*sender, []byte, error) {
	if p.muxer == nil {
		s := p.senders[i]
		return s, packet.Encoded(bridge.Encoding{Name: "rtp"}, func(packet *bridge.Packet) []byte {
			// The encoders fail only on their settings, which are constants.
			framed, _ := packetize(s.track.Codec, s.payloadType, packet.Data)
			return framed
		}), nil
	}
	stream, err := p.muxer.mux(p.tracks[i], packet, at)
	if err != nil {
		return nil, nil, err
	}
	framed, err := packetize(tsCodec, p.senders[0].payloadType, stream)
	return p.senders[0], framed, err
}
