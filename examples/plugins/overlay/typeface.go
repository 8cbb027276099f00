package main

import (
	"cmp"
	"image"
	"image/draw"
	"math"
	"strings"
	"unicode"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gomedium"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"golang.org/x/image/vector"
	"golang.org/x/text/unicode/norm"
)

// The proportions of a line, in ems.
const (
	lineHeight = 1.25
	ascent     = 0.98
	sidePad    = 0.35
	topPad     = 0.1
	// captionEms holds about 45 letters, which is as long a line as is easy to read.
	captionEms = 24
)

// outlineWork is what tracing a glyph's outline costs, in pixels of the budget.
const outlineWork = 500

// typeface draws the Go font at one size, for pixels that need not be square.
type typeface struct {
	font              *sfnt.Font
	buffer            sfnt.Buffer
	rasterizer        vector.Rasterizer
	emWidth, emHeight float64 // in pixels
	// glyphs holds only characters that the font has, which bounds it.
	glyphs map[rune]*glyph
}

type glyph struct {
	index   sfnt.GlyphIndex
	advance int
	mask    *image.Alpha // relative to the pen on the baseline; nil until it is needed
}

func newTypeface() (*typeface, error) {
	f, err := sfnt.Parse(gomedium.TTF)
	return &typeface{font: f}, err
}

func (t *typeface) resize(height, pixelAspect float64) {
	t.emWidth, t.emHeight, t.glyphs = height/pixelAspect, height, map[rune]*glyph{}
}

func (t *typeface) lineHeight() int   { return even(t.emHeight * lineHeight) }
func (t *typeface) ascent() int       { return int(math.Round(t.emHeight * ascent)) }
func (t *typeface) captionWidth() int { return int(t.emWidth * captionEms) }

func (t *typeface) padding() image.Point {
	return image.Pt(even(t.emWidth*sidePad), int(math.Round(t.emHeight*topPad)))
}

// glyph returns the glyph of a character, or the replacement character's. The
// font is built in and sound, so this and rasterize meet no errors.
func (t *typeface) glyph(r rune) *glyph {
	if g := t.glyphs[r]; g != nil {
		return g
	}
	index, _ := t.font.GlyphIndex(&t.buffer, r)
	if index == 0 && r != unicode.ReplacementChar {
		return t.glyph(unicode.ReplacementChar)
	}
	advance, _ := t.font.GlyphAdvance(&t.buffer, index, fixed.Int26_6(t.emWidth*64), font.HintingNone)
	t.glyphs[r] = &glyph{index: index, advance: advance.Round()}
	return t.glyphs[r]
}

// prepare rasterizes the glyphs of a text, and reports whether the budget
// sufficed.
func (t *typeface) prepare(text string, work *budget) bool {
	for _, r := range text {
		if g := t.glyph(r); g.mask == nil {
			if *work <= 0 {
				return false
			}
			g.mask = t.rasterize(g.index)
			*work -= budget(outlineWork + len(g.mask.Pix))
		}
	}
	return true
}

func (t *typeface) rasterize(index sfnt.GlyphIndex) *image.Alpha {
	outline, _ := t.font.LoadGlyph(&t.buffer, index, fixed.Int26_6(t.emHeight*64), nil)
	stretch, b := t.emWidth/t.emHeight, outline.Bounds()
	mask := image.NewAlpha(image.Rect(
		int(math.Floor(float64(b.Min.X)/64*stretch)), b.Min.Y.Floor(),
		int(math.Ceil(float64(b.Max.X)/64*stretch)), b.Max.Y.Ceil(),
	))
	z := &t.rasterizer
	z.Reset(mask.Rect.Dx(), mask.Rect.Dy())
	z.DrawOp = draw.Src
	for _, segment := range outline {
		var x, y [3]float32
		for i, p := range segment.Args {
			x[i] = float32(float64(p.X)/64*stretch) - float32(mask.Rect.Min.X)
			y[i] = float32(p.Y)/64 - float32(mask.Rect.Min.Y)
		}
		switch segment.Op {
		case sfnt.SegmentOpMoveTo:
			z.MoveTo(x[0], y[0])
		case sfnt.SegmentOpLineTo:
			z.LineTo(x[0], y[0])
		case sfnt.SegmentOpQuadTo:
			z.QuadTo(x[0], y[0], x[1], y[1])
		case sfnt.SegmentOpCubeTo:
			z.CubeTo(x[0], y[0], x[1], y[1], x[2], y[2])
		}
	}
	z.Draw(mask, mask.Rect, image.Opaque, image.Point{})
	return mask
}

func (t *typeface) width(text string) (pixels int) {
	for _, r := range text {
		pixels += t.glyph(r).advance
	}
	return pixels
}

// wrap breaks a text into lines of at most width pixels: at its line breaks,
// between words, and inside a word that is too long by itself.
func (t *typeface) wrap(text string, width int) (lines []string) {
	for paragraph := range strings.Lines(text) {
		rest := strings.Join(strings.Fields(paragraph), " ")
		for rest != "" {
			end := t.breakAt(rest, width)
			lines = append(lines, rest[:end])
			rest = strings.TrimPrefix(rest[end:], " ")
		}
	}
	return lines
}

// breakAt returns where the first line of a text ends. That is never at zero.
func (t *typeface) breakAt(text string, width int) int {
	space := 0
	for i, r := range text {
		if r == ' ' {
			space = i
		}
		width -= t.glyph(r).advance
		if width < 0 && i > 0 {
			return cmp.Or(space, i)
		}
	}
	return len(text)
}

// printable joins letters to their accents, and removes the characters that have
// no shape. Nothing in a text is taken as markup.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsSpace(r) && unicode.In(r, unicode.Cc, unicode.Cf, unicode.Variation_Selector) {
			return -1
		}
		return r
	}, norm.NFC.String(text))
}
