package asf

import (
	"errors"
	"math"
	"time"
)

// ExtendedStream is an Extended Stream Properties Object (4.1).
type ExtendedStream struct {
	Start, End      time.Duration
	Bucket          LeakyBucket
	AlternateBucket LeakyBucket
	MaxFrameSize    uint32
	Flags           uint32
	Language        uint16 // an index into Header.Languages
	FrameDuration   time.Duration
	Names           []StreamName
	// Extensions lists what each frame carries in Frame.Extensions, in order.
	Extensions []ExtensionSystem
}

// LeakyBucket is the buffer model of a stream. Size and Fullness are in
// milliseconds.
type LeakyBucket struct {
	Bitrate, Size, Fullness uint32
}

// StreamName is the name of a stream in one language.
type StreamName struct {
	Language uint16
	Name     string
}

// VariableSize is the Size of a payload extension that carries its own length.
const VariableSize = math.MaxUint16

// ExtensionSystem declares a payload extension (7.3).
type ExtensionSystem struct {
	ID   GUID
	Size uint16 // or VariableSize
	Info []byte
}

// Extension returns the value of the payload extension id. The argument
// extensions is the Extensions field of one of the stream's frames.
func (s *Stream) Extension(extensions []byte, id GUID) ([]byte, bool) {
	if s.Extended == nil {
		return nil, false
	}
	d := decoder{b: extensions}
	for _, system := range s.Extended.Extensions {
		size := system.Size
		if size == VariableSize {
			size = d.u16()
		}
		if value := d.bytes(int(size)); system.ID == id {
			return value, !d.short
		}
	}
	return nil, false
}

func (p *headerParser) extendedStream(o Object) error {
	d := &decoder{b: o.Data}
	x := &ExtendedStream{
		Start: d.duration(time.Millisecond), End: d.duration(time.Millisecond),
		Bucket:          LeakyBucket{d.u32(), d.u32(), d.u32()},
		AlternateBucket: LeakyBucket{d.u32(), d.u32(), d.u32()},
		MaxFrameSize:    d.u32(), Flags: d.u32(),
	}
	number := d.u16()
	x.Language, x.FrameDuration = d.u16(), d.duration(tick)
	names, systems := d.u16(), d.u16()
	for ; names > 0 && !d.short; names-- {
		x.Names = append(x.Names, StreamName{Language: d.u16(), Name: d.text(int(d.u16()))})
	}
	for ; systems > 0 && !d.short; systems-- {
		x.Extensions = append(x.Extensions, ExtensionSystem{ID: d.guid(), Size: d.u16(), Info: d.bytes(int(d.u32()))})
	}
	if d.short {
		return errors.New("an Extended Stream Properties Object is cut off")
	}
	// If the object matches no stream, it is kept without its nested Stream
	// Properties Object.
	o.Data = o.Data[:len(o.Data)-len(d.b)]
	p.extended = append(p.extended, extendedObject{Object: o, stream: number, properties: x})
	return eachObject(d.b, func(inner Object) error {
		if inner.ID != idStreamProperties {
			return nil
		}
		return p.stream(&decoder{b: inner.Data}, true)
	})
}

func (s *Stream) writeExtended(e *encoder) {
	x := s.Extended
	e.object(idExtendedStream, func() {
		e.duration(x.Start, time.Millisecond)
		e.duration(x.End, time.Millisecond)
		for _, bucket := range []LeakyBucket{x.Bucket, x.AlternateBucket} {
			e.u32(bucket.Bitrate)
			e.u32(bucket.Size)
			e.u32(bucket.Fullness)
		}
		e.u32(x.MaxFrameSize)
		e.u32(x.Flags)
		e.u16(uint16(s.Number))
		e.u16(x.Language)
		e.duration(x.FrameDuration, tick)
		e.count("the number of stream names", len(x.Names))
		e.count("the number of payload extensions", len(x.Extensions))
		for _, name := range x.Names {
			e.u16(name.Language)
			e.sized("the size of a stream's name", fitText(name.Name, math.MaxUint16))
		}
		for _, system := range x.Extensions {
			e.guid(system.ID)
			e.u16(system.Size)
			e.u32(uint32(len(system.Info)))
			e.bytes(system.Info)
		}
		if s.Hidden {
			s.write(e)
		}
	})
}
