package asf

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// MarshalBinary returns the Header Object and the 50 bytes that start the Data
// Object. Parsing the result gives h again.
func (h *Header) MarshalBinary() ([]byte, error) {
	e := &encoder{}
	e.object(idHeader, func() {
		e.u32(0)
		e.bytes([]byte{1, 2})
		h.writeObjects(e)
	})
	objects := uint32(0)
	if err := eachObject(e.b[headerPrefixSize:], func(Object) error { objects++; return nil }); err != nil {
		return nil, err
	}
	le.PutUint32(e.b[objectPrefixSize:], objects)
	e.check("the header's size", len(e.b), MaxHeaderSize)

	e.guid(idData)
	e.u64(h.DataSize)
	e.guid(h.File.ID)
	e.u64(h.File.Packets)
	e.u16(0x0101)
	return e.b, e.err
}

func (h *Header) writeObjects(e *encoder) {
	h.File.write(e)
	// Hidden streams are declared inside the extension, so its position among
	// the Stream Properties Objects decides the order of the streams.
	before := max(slices.IndexFunc(h.Streams, func(s Stream) bool { return s.Hidden }), 0)
	for i := range h.Streams {
		if i == before {
			h.writeExtension(e)
		}
		if s := &h.Streams[i]; !s.Hidden {
			s.write(e)
		}
	}
	h.writeBitrates(e)
	h.writeExclusions(e, false)
	h.Content.write(e)
	h.writeAttributes(e, InContent)
	h.writeScripts(e)
	writeOthers(e, h.Other)
}

func (h *Header) writeExtension(e *encoder) {
	e.object(idHeaderExtension, func() {
		e.guid(reservedExtension)
		e.u16(6)
		e.u32(0)
		start := len(e.b)
		h.writeLanguages(e)
		h.writeExclusions(e, true)
		h.writeAttributes(e, InMetadata)
		h.writeAttributes(e, InLibrary)
		for i := range h.Streams {
			if s := &h.Streams[i]; s.Extended != nil {
				s.writeExtended(e)
			} else if s.Hidden {
				s.write(e)
			}
		}
		writeOthers(e, h.OtherExtended)
		le.PutUint32(e.b[start-4:], uint32(len(e.b)-start))
	})
}

func (f *FileProperties) write(e *encoder) {
	e.object(idFileProperties, func() {
		e.guid(f.ID)
		e.u64(f.Size)
		e.u64(f.Created)
		e.u64(f.Packets)
		e.duration(f.PlayDuration, tick)
		e.duration(f.SendDuration, tick)
		e.duration(f.Preroll, time.Millisecond)
		e.u32(uint32(bit(f.Broadcast, 0) | bit(f.Seekable, 1)))
		e.u32(uint32(cmp.Or(f.MinPacketSize, f.PacketSize)))
		e.u32(uint32(f.PacketSize))
		e.u32(f.MaxBitrate)
	})
}

func (h *Header) writeBitrates(e *encoder) {
	rated := slices.DeleteFunc(slices.Clone(h.Streams), func(s Stream) bool { return s.Bitrate == 0 })
	if len(rated) == 0 {
		return
	}
	e.object(idStreamBitrates, func() {
		e.count("the number of streams", len(rated))
		for _, s := range rated {
			e.u16(uint16(s.Number))
			e.u32(s.Bitrate)
		}
	})
}

func (h *Header) writeExclusions(e *encoder, advanced bool) {
	id := idBitrateExclusion
	if advanced {
		id = idAdvancedExclusion
	}
	for _, x := range h.Exclusions {
		if x.Advanced != advanced {
			continue
		}
		e.object(id, func() {
			e.guid(x.Type)
			e.count("the number of exclusive streams", len(x.Streams))
			for _, number := range x.Streams {
				e.u16(number)
			}
		})
	}
}

func (h *Header) writeLanguages(e *encoder) {
	if len(h.Languages) == 0 {
		return
	}
	e.object(idLanguageList, func() {
		e.count("the number of languages", len(h.Languages))
		for _, tag := range h.Languages {
			b := fitText(tag, math.MaxUint8)
			e.check("the size of a language tag", len(b), math.MaxUint8)
			e.u8(uint8(len(b)))
			e.bytes(b)
		}
	})
}

func writeOthers(e *encoder, objects []Object) {
	for _, o := range objects {
		e.object(o.ID, func() { e.bytes(o.Data) })
	}
}

// fitText encodes s. It omits the optional terminator if the result would exceed
// limit.
func fitText(s string, limit int) []byte {
	b := encodeText(s)
	if len(b) > limit {
		return b[:len(b)-2]
	}
	return b
}

func bit(set bool, position int) uint8 {
	if set {
		return 1 << position
	}
	return 0
}
