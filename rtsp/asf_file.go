package rtsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// After a seek a file is sent at fastStart times real time, until it is ahead by the
	// preroll that the player buffers before it plays, or by maxLead.
	fastStart = 4
	maxLead   = 5 * time.Second
	// A step in the send times of more than maxStep is a clock jump, and is not waited
	// for.
	maxStep = 30 * time.Second
)

// fileCursor is where a session is in its file.
type fileCursor struct {
	packet int64 // the next to be sent
	// at is roughly the player's position: the time of the latest frame that was sent.
	at time.Duration
	// lead is how much further ahead of real time the sending may get.
	lead  time.Duration
	begun bool
}

// playFile seeks to the start of r. If r is invalid, the current playback continues.
func (a *asfSession) playFile(r playRange) (*asfFeed, error) {
	c := a.content // a file's content never changes
	f := &fileFeed{session: a, content: c, last: math.MaxInt64, until: forever}
	var target fileCursor
	switch r.unit {
	case inTime:
		if err := r.checkTime(c.duration()); err != nil {
			return nil, err
		}
		position, err := c.file.Seek(c.origin + time.Duration(r.from))
		if err != nil {
			return nil, err
		}
		target, f.until = fileCursor{packet: position.Packet, at: max(position.Time-c.origin, 0)}, time.Duration(r.to)
		if r.from == 0 {
			target.at = 0
		}
	case inBytes, inPackets:
		target.packet, f.last = r.from, r.to
		if r.unit == inBytes {
			// Offsets count from the header that the player has, which may be shorter than
			// the file's.
			packetAt := func(offset int64) int64 { return max(offset-int64(len(c.raw)), 0) / int64(c.header.File.PacketSize) }
			target.packet, f.last = packetAt(r.from), packetAt(r.to)
		}
		if target.packet > c.file.Packets() {
			return nil, fmt.Errorf("%w: the file has only %d packets", errRange, c.file.Packets())
		}
	default:
		f.until = time.Duration(r.to)
	}
	_ = a.pause() // the player asks for a new start, so the reason of the last end is moot
	if r.unit != noRange || !a.cursor.begun {
		a.cursor = target
		a.cursor.begun, a.cursor.lead = true, min(c.header.File.Preroll, maxLead)
	}
	if !c.windowsMedia && a.usesUDP() {
		a.cursor.lead = 0 // players like MPlayer leave the burst in their socket, which overflows
	}
	if r.unit == inTime {
		a.selection.rewind()
	}
	a.setPace(nil)
	if f.read(a.cursor.packet) == nil && (r.unit == inBytes || r.unit == inPackets) {
		a.cursor.at = time.Duration(f.packet.SendTime) * time.Millisecond
	}
	return &asfFeed{run: f.run, close: func() {}, sendTime: f.packet.SendTime, span: nptRange(a.cursor.at, min(f.until, c.duration()))}, nil
}

// fileFeed sends a file's own packets, without the streams that are not selected.
type fileFeed struct {
	session *asfSession
	content *content
	last    int64         // the packet at which the range ends,
	until   time.Duration // or the time

	packet                  asf.Packet
	stored, raw, rtp, ready []byte
}

// read loads packet n. If it is damaged, the payloads that are whole are kept.
func (f *fileFeed) read(n int64) (err error) {
	if f.stored, err = f.content.file.ReadPacket(f.stored, n); errors.Is(err, io.EOF) {
		return err
	} else if err != nil {
		return fileError{err}
	}
	_ = f.packet.Unmarshal(f.stored, len(f.stored))
	if origin := uint32(f.content.origin.Milliseconds()); origin > 0 {
		sent := f.packet.SendTime
		f.packet.Shift(-origin)
		f.packet.SendTime = max(sent, origin) - origin
	}
	return nil
}

func (f *fileFeed) run(ctx context.Context) error {
	cursor, due := &f.session.cursor, time.Now()
	for previous := time.Duration(-1); cursor.packet <= f.last; cursor.packet++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := f.read(cursor.packet); err != nil {
			return err
		}
		if len(f.packet.Payloads) == 0 {
			continue
		}
		sent := time.Duration(f.packet.SendTime) * time.Millisecond
		if sent-f.content.header.File.Preroll > f.until {
			break
		}
		if step := sent - previous; previous >= 0 && step.Abs() <= maxStep {
			gain := min(max(step-step/fastStart, 0), cursor.lead)
			due, cursor.lead = due.Add(step-gain), cursor.lead-gain
		}
		previous = sent
		if !sleep.Until(ctx, due) {
			return ctx.Err()
		}
		if err := f.session.transmit(&f.ready, due, f.fill); err != nil {
			return err
		}
		cursor.at = max(cursor.at, sent)
	}
	return io.EOF
}

// fill makes RTP packets of the selected payloads of the current packet (MS-RTSP 3.2.4.3).
func (f *fileFeed) fill(c *rtpStream) (err error) {
	selected := slices.DeleteFunc(f.packet.Payloads, func(p asf.Payload) bool {
		stream := int(p.Stream)
		return !f.session.selection.takes(stream, p.Key || !f.content.isVideo(stream), p.Offset == 0 || p.Compressed())
	})
	perPacket := max(len(selected), 1)
	if !f.content.windowsMedia {
		perPacket = 1 // FFmpeg loses its place if it seeks with a packet half read
	}
	for payloads := range slices.Chunk(selected, perPacket) {
		packet := f.packet
		packet.Payloads = payloads
		if f.raw, err = appendUnpadded(f.raw[:0], packet, len(f.stored)); err != nil {
			return err
		}
		f.rtp = appendASF(f.rtp[:0], f.raw, slices.ContainsFunc(payloads, func(p asf.Payload) bool { return p.Key }))
		f.ready = f.session.appendPackets(f.ready, c, f.rtp, packet.SendTime)
		if f.session.resends(c) {
			f.rtp = nil // the resend history now owns the buffer
		}
	}
	return nil
}
