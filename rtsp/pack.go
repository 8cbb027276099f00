package rtsp

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/bufpool"
)

func (p *player) sendBatch(packets []*bridge.Packet) error {
	buf := bufpool.Get()
	defer buf.Put()
	now := time.Now()
	if err := p.pack(buf, packets, now); err != nil || len(buf.B) == 0 {
		return err
	}
	p.sentAt = now
	return p.send(buf.B)
}

// pack appends the packets that the player is to get, as RTP with the player's own header
// fields.
func (p *player) pack(buf *bufpool.Buffer, packets []*bridge.Packet, now time.Time) error {
	for _, packet := range packets {
		i := p.trackIndex(packet.Track)
		if i < 0 {
			continue
		}
		s := p.senders[min(i, len(p.senders)-1)] // MPEG-TS has one for all tracks
		s.lastInput = now
		if lost := p.stall.lost(packet); lost > 0 {
			t := packet.Time
			p.origin, p.latest, p.filled, p.lastAudio = p.origin-lost, t, t, -forever
			p.join = &join{start: t, edge: t, first: t, last: t}
		}
		at, ok := p.join.retime(p.tracks[i].Kind, packet.Time)
		if p.tracks[i].Kind == bridge.Audio {
			p.audioMissing, p.lastAudio = false, at
			ok = ok && at >= p.filled
		}
		if !ok {
			continue
		}
		framed, err := p.encode(s, i, packet, at-p.origin)
		if err != nil {
			return err
		}
		buf.B = s.appendFrame(buf.B, framed, s.timestamp(at-p.origin))
		p.latest = max(p.latest, at)
		if p.audioMissing {
			buf.B = p.appendSilenceUntil(buf.B, p.latest)
		}
	}
	return nil
}

// trackIndex returns the index of a track in p.tracks, or -1.
func (p *player) trackIndex(id int) int {
	for i := range p.tracks { // by index, which copies no track
		if p.tracks[i].ID == id {
			return i
		}
	}
	return -1
}

// encode returns a packet of the player's i-th track as RTP for its sender.
func (p *player) encode(s *sender, i int, packet *bridge.Packet, at time.Duration) ([]byte, error) {
	if p.muxer == nil {
		return packet.Encoded(bridge.Encoding{Name: "rtp"}, func(packet *bridge.Packet) []byte {
			// The encoders fail only on their settings, which are constants.
			framed, _ := packetize(s.track.Codec, s.payloadType, packet.Data)
			return framed
		}), nil
	}
	stream, err := p.muxer.mux(p.tracks[i], packet, at)
	if err != nil {
		return nil, err
	}
	return packetize(tsCodec, s.payloadType, stream)
}
