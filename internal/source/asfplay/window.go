package asfplay

import (
	"encoding/binary"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Window is a part of some content. The zero value is all of it.
type Window struct {
	Start  time.Duration
	Length time.Duration // zero is up to the end
}

// Trimmer removes from data packets the frames that are outside a window. The video that
// remains can be decoded from its next keyframe.
type Trimmer struct {
	window Window
	header *asf.Header

	begun  bool
	zero   uint32         // the presentation time at which the content starts
	passed map[uint8]bool // by stream, whether that has reached the window's end
	played time.Duration
	packet asf.Packet
	buf    []byte
}

// NewTrimmer returns a trimmer for the packets that follow a header.
func NewTrimmer(header *asf.Header, w Window) *Trimmer {
	return &Trimmer{window: w, header: header, zero: uint32(header.File.Preroll.Milliseconds()), passed: make(map[uint8]bool)}
}

// Played returns how much of the window has been let through.
func (t *Trimmer) Played() time.Duration { return t.played }

// Trim returns what is left of a packet, which may be nil, and is valid until the next call.
// It returns io.EOF once the window is over. A damaged packet is returned as it is.
func (t *Trimmer) Trim(raw []byte) ([]byte, error) {
	p := &t.packet
	if t.window == (Window{}) || p.Unmarshal(raw, t.header.File.PacketSize) != nil || len(p.Payloads) == 0 {
		return raw, nil //nolint:nilerr // Whoever reads the packet reports the damage.
	}
	if !t.begun && t.header.File.Broadcast { // a broadcast's clock starts anywhere
		t.zero = presentationTime(&p.Payloads[0])
	}
	t.begun = true
	p.Payloads = slices.DeleteFunc(p.Payloads, t.outside)
	if len(p.Payloads) > 0 {
		var err error
		t.buf, err = p.AppendBinary(t.buf[:0])
		return t.buf, err
	}
	// No frame is sent after its presentation time, so the send time ends the window even if
	// a stream has gone quiet.
	allPassed := !slices.Contains(slices.Collect(maps.Values(t.passed)), false)
	if t.window.Length > 0 && (allPassed || t.position(p.SendTime) >= t.window.Length) {
		return nil, io.EOF
	}
	return nil, nil
}

// position returns how far into the window a presentation time is.
func (t *Trimmer) position(at uint32) time.Duration {
	return max(time.Duration(int32(at-t.zero))*time.Millisecond, 0) - t.window.Start
}

func (t *Trimmer) outside(p asf.Payload) bool {
	at := t.position(presentationTime(&p))
	t.passed[p.Stream] = t.window.Length > 0 && at >= t.window.Length
	if at < 0 || t.passed[p.Stream] {
		return true
	}
	t.played = max(t.played, at)
	return false
}

// presentationTime returns the time of a payload's frame, or of the first of its frames (ASF
// 5.2.3).
func presentationTime(p *asf.Payload) uint32 {
	if len(p.Replicated) >= 8 {
		return binary.LittleEndian.Uint32(p.Replicated[4:])
	}
	return p.Offset
}
