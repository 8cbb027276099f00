package main

import (
	"bytes"
	"image"
	"slices"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

// panel is centred lines of white text on a black rectangle. The text and the
// rectangle have one opacity, so that every row is a span that blends quickly.
type panel struct {
	sprite
	lines []string
	stale bool   // the sprite does not show the lines yet
	luma  []byte // reused by each rendering
}

func (p *panel) set(lines []string) {
	if !slices.Equal(lines, p.lines) {
		p.lines, p.stale = lines, true
	}
}

// render brings the sprite up to date, if the budget allows. It leaves out the
// lines that maxHeight has no room for.
func (p *panel) render(face *typeface, opacity float64, maxHeight int, work *budget) {
	if !p.stale {
		return
	}
	pad := face.padding()
	lines := p.lines[:min(len(p.lines), max(maxHeight-2*pad.Y, 0)/face.lineHeight())]
	if len(lines) == 0 {
		p.size, p.stale = image.Point{}, false
		return
	}
	width := 0
	for _, line := range lines {
		if !face.prepare(line, work) {
			return
		}
		width = max(width, face.width(line))
	}
	if *work <= 0 {
		return
	}
	p.size, p.stale = image.Pt((width+1)&^1+2*pad.X, len(lines)*face.lineHeight()+2*pad.Y), false
	*work -= budget(p.size.X * p.size.Y / 4) // filling and stamping cost less than other rendering

	alpha := float32(opacity)
	var shades [256]byte // by how much of a pixel a glyph covers
	for cover := range shades {
		shades[cover], _ = premultiplied(alpha*(plugin.BlackLuma+float32(cover)*(plugin.WhiteLuma-plugin.BlackLuma)/255), alpha)
	}
	p.luma = slices.Grow(p.luma[:0], p.size.X*p.size.Y)[:p.size.X*p.size.Y]
	canvas := plugin.Plane{Data: p.luma, Width: p.size.X, Height: p.size.Y, Stride: p.size.X}
	canvas.Fill(shades[0])
	for i, line := range lines {
		pen := image.Pt((p.size.X-face.width(line))/2, pad.Y+i*face.lineHeight()+face.ascent())
		for _, r := range line {
			g := face.glyph(r)
			stamp(&canvas, g.mask, pen, &shades)
			pen.X += g.advance
		}
	}
	p.cover(&canvas, alpha)
}

// stamp draws a glyph. Where two overlap, the brighter sample stays.
func stamp(canvas *plugin.Plane, mask *image.Alpha, pen image.Point, shades *[256]byte) {
	r := mask.Rect.Add(pen).Intersect(image.Rect(0, 0, canvas.Width, canvas.Height))
	for y := r.Min.Y; y < r.Max.Y; y++ {
		samples := canvas.Row(y)[r.Min.X:r.Max.X]
		for x, cover := range mask.Pix[mask.PixOffset(r.Min.X-pen.X, y-pen.Y):][:len(samples)] {
			samples[x] = max(samples[x], shades[cover])
		}
	}
}

// cover makes the sprite's spans.
func (p *panel) cover(luma *plugin.Plane, alpha float32) {
	grey, keep := premultiplied(alpha*plugin.NeutralChroma, alpha)
	chroma := bytes.Repeat([]byte{grey}, luma.Width/2)
	p.y, p.u = p.y[:0], p.u[:0]
	for y := range luma.Height {
		p.y = append(p.y, span{y: y, colour: luma.Row(y), keep: keep})
	}
	for y := range luma.Height / 2 {
		p.u = append(p.u, span{y: y, colour: chroma, keep: keep})
	}
	p.v = p.u
}
