package record

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	indexInterval = time.Second
	// The last frame is taken to last as long as the one before, up to this.
	maxFrameDuration = time.Second
)

// simpleIndexID is 33000890-E5B1-11CF-89F4-00A0C90349CB (ASF 10.1).
var simpleIndexID = asf.GUID{0x90, 0x08, 0x00, 0x33, 0xB1, 0xE5, 0xCF, 0x11, 0x89, 0xF4, 0x00, 0xA0, 0xC9, 0x03, 0x49, 0xCB}

var le = binary.LittleEndian

// index collects from a file's packets what is needed to finish the file. Its times include
// the preroll, as on the wire.
type index struct {
	id      asf.GUID
	preroll time.Duration
	streams map[uint8]*streamIndex
	packets uint32
	frames  int // whole ones
	sent    time.Duration
}

type streamIndex struct {
	timed, indexed bool
	begun          uint32 // the packet in which the latest frame begins
	started        bool
	last, step     time.Duration

	key     entry   // the latest keyframe, if its count is not zero
	entries []entry // one for each interval before that
}

// entry says in which packets a keyframe lies.
type entry struct {
	packet uint32
	count  uint16
}

func newIndex(h *asf.Header) *index {
	x := &index{id: h.File.ID, preroll: h.File.Preroll, streams: make(map[uint8]*streamIndex)}
	timed := func(s asf.Stream) bool { return s.Type == asf.VideoMedia || s.Type == asf.AudioMedia }
	for _, s := range h.Streams {
		x.streams[s.Number] = &streamIndex{
			timed:   timed(s) || !slices.ContainsFunc(h.Streams, timed),
			indexed: s.Type == asf.VideoMedia && !s.Hidden, // ASF 6.1
		}
	}
	return x
}

// plausible reports whether a packer could have made p.
func (x *index) plausible(p *asf.Packet) bool {
	strange := func(l asf.Payload) bool { return x.streams[l.Stream] == nil || len(l.Replicated) < 8 }
	return len(p.Payloads) > 0 && !slices.ContainsFunc(p.Payloads, strange)
}

// add takes the file's next packet, which must be plausible.
func (x *index) add(p *asf.Packet) {
	for _, payload := range p.Payloads {
		s := x.streams[payload.Stream]
		if payload.Offset == 0 {
			s.begun = x.packets
		}
		if payload.Offset+uint32(len(payload.Data)) != le.Uint32(payload.Replicated) {
			continue
		}
		x.frames++
		at := time.Duration(le.Uint32(payload.Replicated[4:])) * time.Millisecond
		if s.started && at > s.last {
			s.step = min(at-s.last, maxFrameDuration)
		}
		s.started, s.last = true, max(s.last, at)
		if s.indexed && payload.Key {
			key := entry{s.begun, uint16(min(x.packets-s.begun+1, math.MaxUint16))}
			if s.key.count == 0 {
				s.key = key
			}
			s.fill(at)
			s.key = key
		}
	}
	x.packets++
	x.sent = (time.Duration(p.SendTime) + time.Duration(p.Duration)) * time.Millisecond
}

// fill points the entries before until at the latest keyframe.
func (s *streamIndex) fill(until time.Duration) {
	for s.key.count > 0 && time.Duration(len(s.entries))*indexInterval < until {
		s.entries = append(s.entries, s.key)
	}
}

// duration is how long the file plays, without the preroll.
func (x *index) duration() time.Duration {
	end := x.preroll
	for _, s := range x.streams {
		if s.timed {
			end = max(end, s.last+s.step)
		}
	}
	return end - x.preroll
}

// objects returns a Simple Index Object for each video stream, in the order of their numbers
// (ASF 6.1). Players seek in audio without an index.
func (x *index) objects() (b []byte) {
	for _, number := range slices.Sorted(maps.Keys(x.streams)) {
		s := x.streams[number]
		if !s.indexed {
			continue
		}
		s.fill(x.preroll + x.duration() + indexInterval)
		longest := uint16(0)
		for _, e := range s.entries {
			longest = max(longest, e.count)
		}
		b = append(b, simpleIndexID[:]...)
		b = le.AppendUint64(b, uint64(56+6*len(s.entries)))
		b = append(b, x.id[:]...)
		b = le.AppendUint64(b, uint64(indexInterval/asfTick))
		b = le.AppendUint32(b, uint32(longest))
		b = le.AppendUint32(b, uint32(len(s.entries)))
		for _, e := range s.entries {
			b = le.AppendUint16(le.AppendUint32(b, e.packet), e.count)
		}
	}
	return b
}
