package asf

import "math"

const (
	bitmapHeaderSize = 40
	formatExtensible = 0xFFFE
)

// AudioFormat is the TypeData of an audio stream, a WAVEFORMATEX (9.1).
type AudioFormat struct {
	Tag            uint16
	Channels       uint16
	SampleRate     uint32
	BytesPerSecond uint32
	BlockAlign     uint16
	BitsPerSample  uint16
	CodecData      []byte
}

// Audio returns the format of an audio stream, and false for any other.
func (s *Stream) Audio() (AudioFormat, bool) {
	d := decoder{b: s.TypeData}
	f := AudioFormat{Tag: d.u16(), Channels: d.u16(), SampleRate: d.u32(), BytesPerSecond: d.u32(), BlockAlign: d.u16()}
	if s.Type != AudioMedia || d.short {
		return AudioFormat{}, false
	}
	// Older forms of the structure end before these.
	f.BitsPerSample = d.u16()
	size := int(d.u16())
	f.CodecData = d.bytes(min(size, len(d.b)))
	return f, true
}

// TypeData encodes f for Stream.TypeData.
func (f AudioFormat) TypeData() []byte {
	var e encoder
	e.u16(f.Tag)
	e.u16(f.Channels)
	e.u32(f.SampleRate)
	e.u32(f.BytesPerSecond)
	e.u16(f.BlockAlign)
	e.u16(f.BitsPerSample)
	e.u16(uint16(min(len(f.CodecData), math.MaxUint16)))
	e.bytes(f.CodecData)
	return e.b
}

// VideoFormat is the TypeData of a video stream (9.2).
type VideoFormat struct {
	Width, Height uint32
	BitsPerPixel  uint16
	FourCC        [4]byte
	CodecData     []byte
}

// Video returns the format of a video stream, and false for any other.
func (s *Stream) Video() (VideoFormat, bool) {
	d := decoder{b: s.TypeData}
	d.bytes(4 + 4 + 1 + 2) // the encoded size, which the bitmap header repeats
	size := d.u32()
	f := VideoFormat{Width: d.u32()}
	height := int64(int32(d.u32())) // negative in a top-down bitmap
	f.Height = uint32(max(height, -height))
	d.u16()
	f.BitsPerPixel = d.u16()
	copy(f.FourCC[:], d.bytes(4))
	d.bytes(20)
	if s.Type != VideoMedia || d.short {
		return VideoFormat{}, false
	}
	if size > bitmapHeaderSize {
		f.CodecData = d.bytes(int(min(size-bitmapHeaderSize, uint32(len(d.b)))))
	}
	return f, true
}

// TypeData encodes f for Stream.TypeData.
func (f VideoFormat) TypeData() []byte {
	var e encoder
	size := bitmapHeaderSize + len(f.CodecData)
	e.u32(f.Width)
	e.u32(f.Height)
	e.u8(2)
	e.u16(uint16(min(size, math.MaxUint16)))
	e.u32(uint32(size))
	e.u32(f.Width)
	e.u32(f.Height)
	e.u16(1)
	e.u16(f.BitsPerPixel)
	e.bytes(f.FourCC[:])
	e.bytes(make([]byte, 20))
	e.bytes(f.CodecData)
	return e.b
}
