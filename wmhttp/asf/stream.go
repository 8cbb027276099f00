package asf

import (
	"errors"
	"fmt"
	"time"
)

const (
	streamNumberMask = 0x7F
	encryptedFlag    = 0x8000
)

// Stream is a Stream Properties Object (3.3), with what other objects say about
// the same stream.
type Stream struct {
	Number uint8 // 1 to 127
	Type   GUID  // such as AudioMedia
	// TypeData describes the codec. Audio and Video interpret it.
	TypeData            []byte
	ErrorCorrection     GUID // AudioSpread or NoErrorCorrection
	ErrorCorrectionData []byte
	TimeOffset          time.Duration
	Encrypted           bool

	Bitrate  uint32 // from the Stream Bitrate Properties Object, or zero
	Extended *ExtendedStream
	// Hidden means that the stream is declared only in the Header Extension
	// Object, which players before version 9 ignore. The declaration is nested
	// in the stream's extended properties, if it has any.
	Hidden bool
}

func (p *headerParser) stream(d *decoder, hidden bool) error {
	s := Stream{Type: d.guid(), ErrorCorrection: d.guid(), TimeOffset: d.duration(tick), Hidden: hidden}
	typeSize, correctionSize, flags := d.u32(), d.u32(), d.u16()
	d.u32()
	s.Number, s.Encrypted = uint8(flags&streamNumberMask), flags&encryptedFlag != 0
	s.TypeData, s.ErrorCorrectionData = d.bytes(int(typeSize)), d.bytes(int(correctionSize))
	switch {
	case d.short:
		return errors.New("a Stream Properties Object is cut off")
	case s.Number == 0:
		return errors.New("a stream has the number 0")
	}
	if existing := p.Stream(s.Number); existing != nil {
		// Some encoders declare a stream in both places.
		if existing.Type != s.Type || existing.Hidden == hidden {
			return fmt.Errorf("stream %d is declared twice", s.Number)
		}
		existing.Hidden = false
		return nil
	}
	p.Streams = append(p.Streams, s)
	return nil
}

func (s *Stream) write(e *encoder) {
	e.object(idStreamProperties, func() {
		e.guid(s.Type)
		if s.ErrorCorrection == (GUID{}) {
			e.guid(NoErrorCorrection)
		} else {
			e.guid(s.ErrorCorrection)
		}
		e.duration(s.TimeOffset, tick)
		e.u32(uint32(len(s.TypeData)))
		e.u32(uint32(len(s.ErrorCorrectionData)))
		e.check("a stream's number", int(s.Number), streamNumberMask)
		e.u16(uint16(s.Number) | uint16(bit(s.Encrypted, 7))<<8)
		e.u32(0)
		e.bytes(s.TypeData)
		e.bytes(s.ErrorCorrectionData)
	})
}
