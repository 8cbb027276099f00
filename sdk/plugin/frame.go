package plugin

import "time"

// The values of black and white in a frame, whose samples have limited range.
const (
	BlackLuma     = 16
	WhiteLuma     = 235
	NeutralChroma = 128 // in U and V, for any grey
)

// Frame is a decoded picture in 8-bit YUV 4:2:0. Its planes share the data of
// its packet, so writing to them edits the packet.
type Frame struct {
	// Width and Height are in pixels, and even.
	Width, Height int
	// AspectX and AspectY are the shape of a pixel, as its width to its height.
	// Both are at least 1.
	AspectX, AspectY int
	// Time is the presentation time (PTS), on the point's timeline.
	Time time.Duration
	// Y is luma. U and V are chroma, with one sample for each 2x2 pixels.
	Y, U, V Plane
}

// Plane is one component of a frame, with a byte for each sample.
type Plane struct {
	Data          []byte // the sample at (x, y) is Data[y*Stride+x]
	Width, Height int    // in samples
	Stride        int
}

// Row returns the samples of a row, without any padding.
func (p *Plane) Row(y int) []byte {
	start := y * p.Stride
	return p.Data[start : start+p.Width : start+p.Width]
}

// Fill sets every sample to value.
func (p *Plane) Fill(value byte) {
	if p.Height == 0 {
		return
	}
	first := p.Row(0)
	for x := range first {
		first[x] = value
	}
	for y := 1; y < p.Height; y++ {
		copy(p.Row(y), first)
	}
}

// Crop returns the part of the plane that is inside a rectangle of samples. It
// shares the plane's data, and is empty if the rectangle is outside the plane.
func (p *Plane) Crop(x, y, width, height int) Plane {
	left, top := max(x, 0), max(y, 0)
	width, height = min(width-(left-x), p.Width-left), min(height-(top-y), p.Height-top)
	if width <= 0 || height <= 0 {
		return Plane{}
	}
	start := top*p.Stride + left
	return Plane{Data: p.Data[start : start+(height-1)*p.Stride+width], Width: width, Height: height, Stride: p.Stride}
}

// descriptorSize is the size of the ABI's description of a picture, which comes
// before its planes.
const descriptorSize = 32

// Frame returns the picture in a video packet of the Picture stage, and copies
// nothing. It panics on any other packet. A filter that edits the planes returns
// Changed. It can't change a picture's size or time, or emit one.
func (p *Packet) Frame() Frame {
	if p.Kind != Video || len(p.Data) < descriptorSize {
		panic("Frame needs a video packet of the picture stage")
	}
	u16 := func(at int) int { return int(p.Data[at]) | int(p.Data[at+1])<<8 }
	u32 := func(at int) int { return u16(at) | u16(at+2)<<16 }
	plane := func(offset, width, height, stride int) Plane {
		return Plane{Data: p.Data[offset : offset+(height-1)*stride+width], Width: width, Height: height, Stride: stride}
	}
	width, height := u32(0), u32(4)
	return Frame{
		Width: width, Height: height, AspectX: max(u16(28), 1), AspectY: max(u16(30), 1), Time: p.Time,
		Y: plane(u32(8), width, height, u32(20)),
		U: plane(u32(12), width/2, height/2, u32(24)),
		V: plane(u32(16), width/2, height/2, u32(24)),
	}
}
