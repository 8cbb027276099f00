package main

import (
	"bytes"
	"fmt"
	"image"
	"image/png"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

// A logo within these bounds is decoded in the second that a plugin has to start.
const (
	maxLogoPixels = 1920 * 1200
	maxLogoSide   = 8192
)

func decodeLogo(content []byte) (mipmap, error) {
	header, err := png.DecodeConfig(bytes.NewReader(content))
	if err != nil {
		return nil, fmt.Errorf(`the file "logo" is not a PNG: %w`, err)
	}
	if max(header.Width, header.Height) > maxLogoSide || header.Width*header.Height > maxLogoPixels {
		return nil, fmt.Errorf(`the file "logo" is %dx%d: scale it down to fit 1920x1200 or 1500x1500`, header.Width, header.Height)
	}
	logo, err := png.Decode(bytes.NewReader(content))
	if err != nil {
		return nil, fmt.Errorf(`the file "logo" is damaged: %w`, err)
	}
	return newMipmap(logo), nil
}

// matrix is the share of red and of blue in luma.
type matrix struct{ red, blue float32 }

// matrixFor guesses as players do, since Windows Media does not say.
func matrixFor(g geometry) matrix {
	if g.width >= 1280 || g.height > 576 {
		return matrix{0.2126, 0.0722} // BT.709
	}
	return matrix{0.299, 0.114} // BT.601
}

func (m matrix) luma(p pixel) float32 { return m.red*p.r + (1-m.red-m.blue)*p.g + m.blue*p.b }

// logo scales an image into a sprite, two rows at a time.
type logo struct {
	sprite
	scaler  *scaler // nil once the sprite is complete
	bounds  image.Point
	opacity float32
	matrix  matrix
	row     int // the next to render
}

func newLogo(source mipmap, bounds image.Point, opacity float64, m matrix) *logo {
	return &logo{scaler: newScaler(source.atLeast(bounds), bounds), bounds: bounds, opacity: float32(opacity), matrix: m}
}

// render goes on with the sprite until it is complete, or the budget is spent.
func (l *logo) render(work *budget) {
	if l.scaler == nil {
		return
	}
	width := l.bounds.X
	upper, lower := make([]pixel, width), make([]pixel, width)
	colour, keeps := make([]byte, width), make([]uint16, width)
	for ; l.row < l.bounds.Y; l.row += 2 {
		if *work <= 0 {
			return
		}
		for i, pixels := range [...][]pixel{upper, lower} {
			l.scaler.scaleRow(pixels, l.row+i, l.opacity, work)
			l.addLuma(l.row+i, pixels, colour, keeps)
		}
		l.addChroma(l.row/2, upper, lower, colour, keeps[:width/2])
	}
	l.size, l.scaler = l.bounds, nil
}

func (l *logo) addLuma(y int, pixels []pixel, colour []byte, keeps []uint16) {
	for x, p := range pixels {
		colour[x], keeps[x] = premultiplied(plugin.BlackLuma*p.a+(plugin.WhiteLuma-plugin.BlackLuma)*l.matrix.luma(p), p.a)
	}
	l.y = appendSpans(l.y, y, colour, keeps)
}

func (l *logo) addChroma(y int, upper, lower []pixel, colour []byte, keeps []uint16) {
	const excursion = 112 // from neutral to the strongest colour
	u, v := colour[:len(keeps)], colour[len(keeps):]
	for x := range keeps {
		p := upper[2*x].plus(upper[2*x+1]).plus(lower[2*x]).plus(lower[2*x+1]).times(0.25)
		luma := l.matrix.luma(p)
		u[x], keeps[x] = premultiplied(plugin.NeutralChroma*p.a+excursion*(p.b-luma)/(1-l.matrix.blue), p.a)
		v[x], _ = premultiplied(plugin.NeutralChroma*p.a+excursion*(p.r-luma)/(1-l.matrix.red), p.a)
	}
	l.u, l.v = appendSpans(l.u, y, u, keeps), appendSpans(l.v, y, v, keeps)
}

// premultiplied rounds a sample so that blending it can't exceed 255.
func premultiplied(value, alpha float32) (colour byte, keep uint16) {
	cover := min(int(alpha*keepAll+0.5), keepAll)
	return byte(min(int(value+0.5), cover, 255)), uint16(keepAll - cover)
}
