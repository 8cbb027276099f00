package asftrack

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/avc"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// ASF has one timestamp for each frame, and FFmpeg both writes and reads that as the DTS.
// It would show B-frames at the wrong times if it were given their PTS. So H.264 that came
// with no ASF header has a payload extension (ASF 7.3) of wmbridge's own:
//
//	| "PTS-DTS1" | PTS minus DTS in milliseconds, signed, 32 bits, little-endian |
//
// A packet's Time is always the PTS. Frame subtracts the offset and Packet adds it back,
// so the PTS survives a recording or a push to another wmbridge. Other programs skip the
// extension. The tag, which ends in a version, lets both functions work without the header.
const (
	ptsOffsetTag  = "PTS-DTS1"
	ptsOffsetSize = len(ptsOffsetTag) + 4
)

// ptsOffsetSystem declares the extension. Its ID is 6E1D3F77-52A4-4B09-9C61-D8F2075AB3E4.
var ptsOffsetSystem = asf.ExtensionSystem{
	ID:   asf.GUID{0x77, 0x3F, 0x1D, 0x6E, 0xA4, 0x52, 0x09, 0x4B, 0x9C, 0x61, 0xD8, 0xF2, 0x07, 0x5A, 0xB3, 0xE4},
	Size: uint16(ptsOffsetSize),
}

func ptsOffsetExtension(pts, dts time.Duration) []byte {
	b := append(make([]byte, 0, ptsOffsetSize), ptsOffsetTag...)
	return binary.LittleEndian.AppendUint32(b, uint32(pts.Milliseconds()-dts.Milliseconds()))
}

func hasPTSOffset(extensions []byte) bool {
	return len(extensions) == ptsOffsetSize && bytes.HasPrefix(extensions, []byte(ptsOffsetTag))
}

// ptsOffset returns PTS minus DTS, or zero if a frame's extensions don't state it.
func ptsOffset(extensions []byte) time.Duration {
	if !hasPTSOffset(extensions) {
		return 0
	}
	return time.Duration(int32(binary.LittleEndian.Uint32(extensions[len(ptsOffsetTag):]))) * time.Millisecond
}

// HasExactPTS reports whether the Time of an H.264 packet is known to be its PTS. In ASF
// from other programs it may be the DTS.
func HasExactPTS(p *bridge.Packet) bool { return hasPTSOffset(p.Extensions) }

// DTS returns the timestamp that p has in ASF. It differs from p.Time only for H.264
// with B-frames.
func DTS(p *bridge.Packet) time.Duration { return p.Time - ptsOffset(p.Extensions) }

// dtsGenerator works out decode times. It hands out the presentation times in rising
// order, as many frames late as the stream reorders.
type dtsGenerator struct {
	depth      int             // from the SPS, and raised if the frames show it to be too low
	pendingPTS []time.Duration // sorted, and not yet used as a DTS
	usedPTS    time.Duration   // the latest that was
	next       time.Duration   // the earliest DTS that is still free
}

// restart forgets the frames so far, because a gap follows them.
func (g *dtsGenerator) restart() { *g = dtsGenerator{depth: g.depth} }

// dts takes the PTS of each frame in decode order. Its results rise by a millisecond or more.
func (g *dtsGenerator) dts(pts time.Duration) time.Duration {
	if pts < g.usedPTS {
		g.depth = min(g.depth+1, avc.MaxReorderDepth)
	}
	i, _ := slices.BinarySearch(g.pendingPTS, pts)
	g.pendingPTS = slices.Insert(g.pendingPTS, i, pts)
	dts := max(g.pendingPTS[0], g.next)
	if len(g.pendingPTS) > g.depth {
		g.usedPTS = g.pendingPTS[0]
		g.pendingPTS = slices.Delete(g.pendingPTS, 0, 1)
	}
	g.next = dts + time.Millisecond
	return dts
}
