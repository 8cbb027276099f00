package asf

import (
	"bytes"
	"fmt"
	"time"
)

// Frame is a whole media object: a video frame, a block of audio or a script
// command.
type Frame struct {
	Stream uint8
	// Time is the presentation time (PTS) without the preroll. It keeps
	// increasing when the 32-bit timestamp on the wire wraps, every 49.7 days.
	Time time.Duration
	// Slack is the presentation time minus the send time of the frame's last
	// packet. It ranges from zero to about the preroll. Muxer ignores it.
	Slack time.Duration
	// Key is the keyframe flag as it was sent. Encoders set it unreliably on
	// audio.
	Key bool
	// Data is the frame as a decoder expects it, with any audio interleaving
	// (spread) undone.
	Data []byte
	// Extensions holds the payload extensions; see Stream.Extension.
	Extensions []byte
}

const (
	// A frame's declared size can't be trusted for allocation. Its buffer gets
	// at most trustFactor times the bytes received so far, and beyond
	// maxPreallocation at most twice those bytes.
	trustFactor      = 32
	maxPreallocation = 256 << 10
	// maxPending bounds the unfinished frames of all streams together.
	maxPending = 2 * MaxFrameSize
)

// Demuxer reassembles frames from data packets. It may start at any packet.
type Demuxer struct {
	packetSize int
	preroll    time.Duration
	streams    [streamNumberMask + 1]*assembly
	pending    int
	lost       uint64
	packet     Packet
	free       freeList
	credit     int // bytes that count as received when a frame's first buffer is sized

	clockSet bool
	clock    int64 // the latest presentation time in milliseconds, unwrapped
}

// assembly is a stream's partly reassembled frame.
type assembly struct {
	spread spread
	open   bool
	number uint32
	size   int
	frame  Frame
}

// capacity returns the buffer size for the frame once have bytes have arrived.
func (a *assembly) capacity(have int) int {
	return min(a.size, max(2*have, min(trustFactor*have, maxPreallocation)))
}

// NewDemuxer returns a demuxer for the packets that follow h.
func NewDemuxer(h *Header) *Demuxer {
	d := &Demuxer{packetSize: h.File.PacketSize, preroll: h.File.Preroll}
	for i := range h.Streams {
		s := &h.Streams[i]
		d.streams[s.Number&streamNumberMask] = &assembly{spread: newSpread(s)}
	}
	return d
}

// Demux appends the frames that packet completes to frames, and returns the
// result even if there is an error. The frames share no memory with packet.
// Payloads of undeclared streams are ignored.
func (d *Demuxer) Demux(frames []Frame, packet []byte) ([]Frame, error) {
	err := d.packet.Unmarshal(packet, d.packetSize)
	for i := range d.packet.Payloads {
		p := &d.packet.Payloads[i]
		a := d.streams[p.Stream]
		var payloadErr error
		switch {
		case a == nil:
		case p.Compressed():
			frames, payloadErr = d.split(frames, a, p)
		default:
			// A frame may start in the last few bytes of a packet. Credit it
			// with the whole packet, so that its first buffer is not tiny.
			d.credit = 0
			if i == len(d.packet.Payloads)-1 {
				d.credit = len(packet)
			}
			frames, payloadErr = d.assemble(frames, a, p)
		}
		if payloadErr != nil {
			return frames, payloadErr
		}
	}
	return frames, err
}

// Recycle lets the demuxer reuse the memory of frames that the caller has
// finished with. Each frame may be recycled only once, and must not be used
// afterwards. Recycling is optional, but allocation is most of the cost of
// demuxing.
func (d *Demuxer) Recycle(frames ...Frame) {
	for i := range frames {
		d.free.put(frames[i].Data)
	}
}

// Lost returns the number of frames that were started but never completed.
func (d *Demuxer) Lost() uint64 { return d.lost }

// time unwraps a presentation time to the value nearest the previous one.
func (d *Demuxer) time(ms uint32) time.Duration {
	if d.clockSet {
		d.clock += int64(int32(ms - uint32(d.clock)))
	} else {
		d.clock, d.clockSet = int64(ms), true
	}
	// Only corrupt timestamps get this far. Reset the clock before it overflows
	// a Duration.
	const century = int64(100 * 365 * 24 * time.Hour / time.Millisecond)
	if d.clock > century || d.clock < -century {
		d.clock = int64(ms)
	}
	return time.Duration(d.clock)*time.Millisecond - d.preroll
}

func (d *Demuxer) slack(at uint32) time.Duration {
	return time.Duration(int32(at-d.packet.SendTime)) * time.Millisecond
}

func (d *Demuxer) split(frames []Frame, a *assembly, p *Payload) ([]Frame, error) {
	at := p.Offset
	for r := (decoder{b: p.Data}); len(r.b) > 0; at += uint32(p.Replicated[0]) {
		data := r.bytes(int(r.u8()))
		if r.short {
			return frames, fmt.Errorf("asf: a compressed payload of stream %d ends inside a frame", p.Stream)
		}
		if data != nil {
			frames = append(frames, Frame{Stream: p.Stream, Time: d.time(at), Slack: d.slack(at), Key: p.Key, Data: a.spread.undo(bytes.Clone(data))})
		}
	}
	return frames, nil
}

func (d *Demuxer) assemble(frames []Frame, a *assembly, p *Payload) ([]Frame, error) {
	// With no replicated data, a payload is a whole frame, timed by the packet's
	// send time.
	size, at := int64(len(p.Data)), d.packet.SendTime+uint32(d.preroll.Milliseconds())
	if len(p.Replicated) > 0 {
		size, at = int64(le.Uint32(p.Replicated)), le.Uint32(p.Replicated[4:])
	}
	if size > MaxFrameSize {
		return frames, fmt.Errorf("asf: a frame of stream %d has %d bytes, and the limit is %d", p.Stream, size, MaxFrameSize)
	}
	if len(p.Data) == 0 || size == 0 {
		return frames, nil
	}
	if a.open && (p.Number != a.number || int(size) != a.size || int64(p.Offset) != int64(len(a.frame.Data))) {
		d.lost++
		d.release(a)
	}
	if !a.open {
		if p.Offset != 0 {
			return frames, nil // the rest of a frame whose start we missed
		}
		d.begin(a, p, int(size), at)
	}
	// If a receiver has padded the packet again, a single payload includes those
	// zeros. Trim them.
	data := p.Data[:min(len(p.Data), a.size-len(a.frame.Data))]
	if d.pending+len(data) > maxPending {
		d.lost++
		d.release(a)
		return frames, fmt.Errorf("asf: unfinished frames hold more than the limit of %d bytes", maxPending)
	}
	d.pending += len(data)
	if have := len(a.frame.Data) + len(data); have > cap(a.frame.Data) {
		a.frame.Data = append(d.free.get(a.capacity(have)), a.frame.Data...)
	}
	a.frame.Data = append(a.frame.Data, data...)
	if len(a.frame.Data) == a.size {
		f := a.frame
		f.Data, f.Slack = a.spread.undo(f.Data), d.slack(at)
		frames = append(frames, f)
		d.release(a)
	}
	return frames, nil
}

// begin starts a frame, with one allocation for its extensions and its data.
func (d *Demuxer) begin(a *assembly, p *Payload, size int, at uint32) {
	extensions := p.Replicated[min(replicatedSize, len(p.Replicated)):]
	n := len(extensions)
	a.open, a.number, a.size = true, p.Number, size
	b := append(d.free.get(n+a.capacity(max(len(p.Data), d.credit))), extensions...)
	a.frame = Frame{Stream: p.Stream, Time: d.time(at), Key: p.Key, Data: b[n:]}
	if n > 0 {
		a.frame.Extensions = b[:n:n]
	}
}

func (d *Demuxer) release(a *assembly) {
	d.pending -= len(a.frame.Data)
	a.open, a.frame = false, Frame{}
}
