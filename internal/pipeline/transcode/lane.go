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
	// laneTrack is the ID, and the ASF stream number, of a lane's one track.
	laneTrack = 1
	// lanePacketSize is the size of the ASF packets that an engine is fed. Each
	// frame fills at least one, which keeps the number of frames in a pipe small.
	lanePacketSize = 8192

	// playerBuffer is the unevenness that is left to the players. A source that
	// stays within it is not held back at all.
	playerBuffer = 500 * time.Millisecond
	maxHold      = 6 * time.Second
	// With no sound to fill it, one data packet can hold slides for over a minute.
	maxSlideHold = 70 * time.Second
	maxHeldBytes = 32 << 20
	maxHeld      = 1 << 13
)

// lane carries one track of the source to its stage.
//
// Windows Media encoders rely on the 3 to 5 s that their players buffer: they
// send one track seconds ahead of the other, and a keyframe long after the frame
// before it. RTSP players buffer a second or less, so a lane holds each packet
// back by as much as it came early.
type lane struct {
	kind   bridge.Kind
	stream *bridge.Stream
	track  int            // in the source
	format *bridge.Format // nil while the lane is unused

	gaps *gapDetector // nil but for video

	held       []heldPacket
	heldBytes  int
	released   time.Duration // the time of the latest packet that went on
	releasedAt time.Time     // when that was due to, which is long ago for a cached one
}

type heldPacket struct {
	format *bridge.Format
	packet *bridge.Packet
	due    time.Time
}

func newLane(kind bridge.Kind) *lane { return &lane{kind: kind, stream: bridge.NewStream(nil)} }

// laneFormat describes track alone, with only what a decoder needs. Sources that
// differ in nothing else give equal headers, and don't restart the engine.
func laneFormat(source *asf.Header, track bridge.Track) (*bridge.Format, error) {
	from := source.Stream(uint8(track.ID))
	h := engineHeader(asf.Stream{Type: from.Type, TypeData: from.TypeData, Encrypted: track.Encrypted})
	if from.Extended != nil && track.Kind == bridge.Video {
		h.Streams[0].Extended = &asf.ExtendedStream{FrameDuration: from.Extended.FrameDuration, Extensions: from.Extended.Extensions}
	}
	if x, y, ok := source.PixelAspect(from); ok && track.Kind == bridge.Video {
		ratio := func(name string, n int) asf.Attribute {
			value := binary.LittleEndian.AppendUint32(nil, uint32(n))
			return asf.Attribute{Place: asf.InMetadata, Stream: laneTrack, Name: name, Type: asf.Uint32Value, Value: value}
		}
		h.Attributes = []asf.Attribute{ratio("AspectRatioX", x), ratio("AspectRatioY", y)}
	}
	raw, err := h.MarshalBinary()
	if err != nil {
		return nil, err
	}
	track.ID = laneTrack
	return &bridge.Format{Tracks: []bridge.Track{track}, Header: raw}, nil
}

// engineHeader returns the header of an engine's input.
func engineHeader(s asf.Stream) *asf.Header {
	s.Number = laneTrack
	return (&asf.Header{File: asf.FileProperties{PacketSize: lanePacketSize}, Streams: []asf.Stream{s}}).AsBroadcast()
}

// carry switches the lane to a track, or with a nil format to none. It reports
// whether that changes the lane's format.
func (l *lane) carry(track int, format *bridge.Format) bool {
	switched := l.track != track
	l.track = track
	if format == nil {
		l.end()
	} else if l.format != nil && !switched && bytes.Equal(l.format.Header, format.Header) {
		return false
	}
	l.format = format
	return true
}

func (l *lane) hold(p *bridge.Packet, limit time.Duration) {
	own := &bridge.Packet{Track: laneTrack, Time: p.Time, Key: p.Key, Splice: p.Splice, Data: p.Data, Extensions: p.Extensions}
	l.put(own, p.Arrived().Add(min(max(p.Early-playerBuffer, 0), limit)))
}

func (l *lane) put(p *bridge.Packet, due time.Time) {
	l.held = append(l.held, heldPacket{format: l.format, packet: p, due: due})
	l.heldBytes += len(p.Data)
}

// next returns when the first held packet is due.
func (l *lane) next() (time.Time, bool) {
	if len(l.held) == 0 {
		return time.Time{}, false
	}
	return l.held[0].due, true
}

// last returns when the last held packet is due.
func (l *lane) last() (time.Time, bool) {
	if len(l.held) == 0 {
		return time.Time{}, false
	}
	return l.held[len(l.held)-1].due, true
}

// release publishes the packets that are due, and those that there is no room for.
func (l *lane) release(now time.Time) {
	n := 0
	for ; n < len(l.held) && (!l.held[n].due.After(now) || l.heldBytes > maxHeldBytes || len(l.held)-n > maxHeld); n++ {
		h := &l.held[n]
		if h.due.After(time.Now()) {
			h.due = time.Now()
		}
		l.heldBytes, l.released, l.releasedAt = l.heldBytes-len(h.packet.Data), h.packet.Time, h.due
	}
	if l.gaps != nil {
		l.gaps.observe(l.held[:n], l.held[n:])
	}
	if n > 0 {
		l.publish(l.held[:n])
		l.held = slices.Delete(l.held, 0, n)
	}
}

func (l *lane) publish(due []heldPacket) {
	var packets []*bridge.Packet
	current, _ := l.stream.Format()
	for _, h := range due {
		if h.format != current {
			l.stream.Publish(packets...)
			packets, current = packets[:0], h.format
			// Two tracks can look alike, so the stream is told to wait for a keyframe.
			h.packet.Splice = true
			l.stream.SetFormat(current)
		}
		packets = append(packets, h.packet)
	}
	l.stream.Publish(packets...)
}

// flush lets go of all that is held.
func (l *lane) flush() { l.release(time.Now().Add(maxSlideHold)) }

// end flushes the lane, and takes it off the air.
func (l *lane) end() {
	l.flush()
	l.stream.End()
}
