package transcode

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// engineTrack is the ID, and the ASF stream number, of the one track in a stage's input.
	engineTrack = 1
	// enginePacketSize is the size of the ASF packets that an engine is fed. Each
	// frame fills at least one, which keeps the number of frames in a pipe small.
	enginePacketSize = 8192

	// playerBuffer is the jitter that players are left to absorb. A source that stays within
	// it is not held back at all.
	playerBuffer = 500 * time.Millisecond
	maxHold      = 6 * time.Second
	// Without audio to fill it, one ASF data packet can hold over a minute of slides.
	maxSlideHold = 70 * time.Second
	maxHeldBytes = 32 << 20
	maxHeld      = 1 << 13
)

// trackPacer carries one track of the source to its stage, and evens out its timing.
//
// Windows Media encoders rely on the 3 to 5 s that their players buffer: they send one track
// seconds ahead of the other, and a keyframe long after the frame before it. RTSP players
// buffer a second or less, so the pacer holds each packet back by as much as it came early.
type trackPacer struct {
	kind   bridge.Kind
	stream *bridge.Stream
	track  int            // in the source
	format *bridge.Format // nil while the pacer is unused

	gaps *gapDetector // nil for audio

	held       []heldPacket
	heldBytes  int
	released   time.Duration // the time of the latest packet that was released
	releasedAt time.Time     // when that packet was due, which is long ago if it was cached
}

type heldPacket struct {
	format *bridge.Format
	packet *bridge.Packet
	due    time.Time
}

func newTrackPacer(kind bridge.Kind) *trackPacer {
	return &trackPacer{kind: kind, stream: bridge.NewStream(nil)}
}

// engineFormat describes one track, with only what a decoder needs. So two sources that
// differ in nothing else give equal headers, and the change doesn't restart the engine.
func engineFormat(source *asf.Header, track bridge.Track) (*bridge.Format, error) {
	from := source.Stream(uint8(track.ID))
	h := engineHeader(asf.Stream{Type: from.Type, TypeData: from.TypeData, Encrypted: track.Encrypted})
	if from.Extended != nil && track.Kind == bridge.Video {
		h.Streams[0].Extended = &asf.ExtendedStream{FrameDuration: from.Extended.FrameDuration, Extensions: from.Extended.Extensions}
	}
	if x, y, ok := source.PixelAspect(from); ok && track.Kind == bridge.Video {
		ratio := func(name string, n int) asf.Attribute {
			value := binary.LittleEndian.AppendUint32(nil, uint32(n))
			return asf.Attribute{Place: asf.InMetadata, Stream: engineTrack, Name: name, Type: asf.Uint32Value, Value: value}
		}
		h.Attributes = []asf.Attribute{ratio("AspectRatioX", x), ratio("AspectRatioY", y)}
	}
	raw, err := h.MarshalBinary()
	if err != nil {
		return nil, err
	}
	track.ID = engineTrack
	return &bridge.Format{Tracks: []bridge.Track{track}, Header: raw}, nil
}

// engineHeader returns the header of an engine's input.
func engineHeader(s asf.Stream) *asf.Header {
	s.Number = engineTrack
	return (&asf.Header{File: asf.FileProperties{PacketSize: enginePacketSize}, Streams: []asf.Stream{s}}).AsBroadcast()
}

// carry switches the pacer to a track, or with a nil format to none. It reports
// whether that changes the pacer's format.
func (tp *trackPacer) carry(track int, format *bridge.Format) bool {
	switched := tp.track != track
	tp.track = track
	if format == nil {
		tp.end()
	} else if tp.format != nil && !switched && bytes.Equal(tp.format.Header, format.Header) {
		return false
	}
	tp.format = format
	return true
}

func (tp *trackPacer) hold(p *bridge.Packet, limit time.Duration) {
	own := &bridge.Packet{Track: engineTrack, Time: p.Time, Key: p.Key, Splice: p.Splice, Data: p.Data, Extensions: p.Extensions}
	tp.put(own, p.Arrived().Add(min(max(p.Early-playerBuffer, 0), limit)))
}

func (tp *trackPacer) put(p *bridge.Packet, due time.Time) {
	tp.held = append(tp.held, heldPacket{format: tp.format, packet: p, due: due})
	tp.heldBytes += len(p.Data)
}

// next returns when the first held packet is due.
func (tp *trackPacer) next() (time.Time, bool) {
	if len(tp.held) == 0 {
		return time.Time{}, false
	}
	return tp.held[0].due, true
}

// last returns when the last held packet is due.
func (tp *trackPacer) last() (time.Time, bool) {
	if len(tp.held) == 0 {
		return time.Time{}, false
	}
	return tp.held[len(tp.held)-1].due, true
}

// release publishes the packets that are due, and those that there is no room for.
func (tp *trackPacer) release(now time.Time) {
	n := 0
	for ; n < len(tp.held) && (!tp.held[n].due.After(now) || tp.heldBytes > maxHeldBytes || len(tp.held)-n > maxHeld); n++ {
		h := &tp.held[n]
		if h.due.After(time.Now()) {
			h.due = time.Now()
		}
		tp.heldBytes, tp.released, tp.releasedAt = tp.heldBytes-len(h.packet.Data), h.packet.Time, h.due
	}
	if tp.gaps != nil {
		tp.gaps.observe(tp.held[:n], tp.held[n:])
	}
	if n > 0 {
		tp.publish(tp.held[:n])
		tp.held = slices.Delete(tp.held, 0, n)
	}
}

func (tp *trackPacer) publish(due []heldPacket) {
	var packets []*bridge.Packet
	current, _ := tp.stream.Format()
	for _, h := range due {
		if h.format != current {
			tp.stream.Publish(packets...)
			packets, current = packets[:0], h.format
			// Two tracks can have the same description, so Splice makes the stream wait for a
			// keyframe.
			h.packet.Splice = true
			tp.stream.SetFormat(current)
		}
		packets = append(packets, h.packet)
	}
	tp.stream.Publish(packets...)
}

// flush releases all held packets.
func (tp *trackPacer) flush() { tp.release(time.Now().Add(maxSlideHold)) }

// end flushes the pacer, and takes it off the air.
func (tp *trackPacer) end() {
	tp.flush()
	tp.stream.End()
}
