package main

import (
	"encoding/binary"
	"image"
	"image/draw"
	"slices"
)

// mipmap is an image at its own size, at half that, and so on. It is made while
// the plugin starts, so that the first frame has little scaling left to do.
type mipmap []image.Image

func newMipmap(full image.Image) mipmap {
	const smallest = 32
	m := mipmap{full}
	for last := full; min(last.Bounds().Dx(), last.Bounds().Dy()) >= 2*smallest; {
		last = halve(last)
		m = append(m, last)
	}
	return m
}

// atLeast returns the smallest image that need not be enlarged to a size, or else
// the full one.
func (m mipmap) atLeast(size image.Point) image.Image {
	for _, level := range slices.Backward(m) {
		if level.Bounds().Dx() >= size.X && level.Bounds().Dy() >= size.Y {
			return level
		}
	}
	return m[0]
}

// halve averages each 2x2 pixels. An odd last row or column is left out.
func halve(source image.Image) *image.RGBA {
	half := image.NewRGBA(image.Rectangle{Max: source.Bounds().Size().Div(2)})
	pair := image.NewRGBA(image.Rect(0, 0, 2*half.Rect.Dx(), 2))
	for y := range half.Rect.Dy() {
		draw.Draw(pair, pair.Rect, source, image.Pt(0, 2*y), draw.Src)
		for x := range half.Rect.Dx() {
			upper, lower := binary.LittleEndian.Uint64(pair.Pix[8*x:]), binary.LittleEndian.Uint64(pair.Pix[pair.Stride+8*x:])
			redBlue, greenAlpha := average(upper&lanes+lower&lanes), average(upper>>8&lanes+lower>>8&lanes)
			binary.LittleEndian.PutUint32(half.Pix[y*half.Stride+4*x:], redBlue|greenAlpha<<8)
		}
	}
	return half
}

// average takes the sums of two columns, each with two channels in 16-bit lanes.
func average(sums uint64) uint32 {
	const rounding = 0x00020002
	return uint32((sums + sums>>32 + rounding) >> 2 & lanes)
}
