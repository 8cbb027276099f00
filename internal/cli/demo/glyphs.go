package demo

import (
	"image"
	"unicode"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gomonobold"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
)

// The layout that overlay/overlay.c expects.
const (
	glyphCount  = 256
	glyphWidth  = 8
	glyphHeight = 16
	baseline    = 12
)

// renderGlyphs returns the alpha of each character of Latin-1, one below the
// other. The first stands for all other characters.
func renderGlyphs() ([]byte, error) {
	mono, err := opentype.Parse(gomonobold.TTF)
	if err != nil {
		return nil, err
	}
	const advance = 0.6 // in ems
	face, err := opentype.NewFace(mono, &opentype.FaceOptions{Size: glyphWidth / advance, DPI: 72})
	if err != nil {
		return nil, err
	}
	defer face.Close()
	sheet := image.NewAlpha(image.Rect(0, 0, glyphWidth, glyphCount*glyphHeight))
	for i := range glyphCount {
		r := rune(i)
		if i == 0 {
			r = unicode.ReplacementChar
		}
		cell := sheet.SubImage(image.Rect(0, i*glyphHeight, glyphWidth, (i+1)*glyphHeight)).(*image.Alpha)
		pen := font.Drawer{Dst: cell, Src: image.Opaque, Face: face, Dot: fixed.P(0, i*glyphHeight+baseline)}
		pen.DrawString(string(r))
	}
	return sheet.Pix, nil
}
