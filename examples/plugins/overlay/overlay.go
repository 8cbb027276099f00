// Overlay is a picture plugin that draws a logo, a clock, a line of text and the
// point's captions. README.md has its settings.
//
// Each element is rendered to a sprite when its content or the picture's size
// changes. An ordinary frame costs only the blending of the covered samples.
package main

import (
	"image"
	"math"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

func init() { plugin.Register(plugin.Picture, plugin.Video|plugin.Text, New) }

func main() {}

const (
	// minTextHeight keeps text legible in a small picture. It is in pixels.
	minTextHeight = 11
	// maxAspect bounds the stretching of glyphs, whatever a source claims.
	maxAspect = 4.0
	// workPerFrame is about how many pixels may be rendered in one call. What is
	// left waits for the next frame, so that a large logo or picture can't exceed
	// the plugin's time limit, even on a busy machine.
	workPerFrame = 100_000
)

// budget is what remains of workPerFrame.
type budget int

// geometry is what the size of every element depends on.
type geometry struct {
	width, height int
	pixelAspect   float64 // a pixel's width over its height
}

func geometryOf(f *plugin.Frame) geometry {
	aspect := float64(f.AspectX) / float64(f.AspectY)
	return geometry{f.Width, f.Height, min(max(aspect, 1/maxAspect), maxAspect)}
}

// percent returns a percentage of the picture's height, in pixels.
func (g geometry) percent(p float64) float64 { return float64(g.height) * p / 100 }

type overlay struct {
	settings
	host plugin.Host
	face *typeface

	geometry geometry
	layout   layout

	logoSprite                          *logo
	clockPanel, textPanel, captionPanel panel
	clockSecond                         int64
	cues                                captions
}

// New reads the settings, the logo and the font.
func New(host plugin.Host) (plugin.Filter, error) {
	s, err := readSettings(host)
	if err != nil {
		return nil, err
	}
	face, err := newTypeface()
	if err != nil {
		return nil, err
	}
	return &overlay{settings: s, host: host, face: face}, nil
}

func (o *overlay) Packet(p *plugin.Packet) plugin.Verdict {
	if p.Kind == plugin.Text {
		if o.showCaptions {
			o.cues.add(cue{p.Time, p.Duration, printable(string(p.Data))})
		}
		return plugin.Pass
	}
	frame := p.Frame()
	if g := geometryOf(&frame); g != o.geometry {
		o.resize(g)
	}
	o.render(frame.Time)

	o.layout.clear()
	if o.logoSprite != nil {
		o.draw(&frame, &o.logoSprite.sprite, o.logoPosition)
	}
	o.draw(&frame, &o.clockPanel.sprite, o.clockPosition)
	o.draw(&frame, &o.textPanel.sprite, o.textPosition)
	o.draw(&frame, &o.captionPanel.sprite, o.captionsPosition)
	if len(o.layout.placed) == 0 {
		return plugin.Pass
	}
	return plugin.Changed
}

// resize lays everything out anew.
func (o *overlay) resize(g geometry) {
	o.geometry = g
	marginX := min(even(g.percent(o.margin)/g.pixelAspect), g.width/4&^1)
	marginY := even(g.percent(o.margin))
	o.layout = layout{area: image.Rect(marginX, marginY, g.width-marginX, g.height-marginY), gap: even(g.percent(1))}
	o.face.resize(max(g.percent(o.textSize), minTextHeight), g.pixelAspect)
	if o.logo != nil {
		o.logoSprite = newLogo(o.logo, o.logoBounds(), o.logoOpacity/100, matrixFor(g))
	}
	o.clockPanel, o.textPanel, o.captionPanel, o.clockSecond = panel{}, panel{}, panel{}, math.MinInt64
	o.textPanel.set(o.face.wrap(o.text, o.lineWidth()))
	o.cues.rewrap(func(text string) []string { return o.face.wrap(text, min(o.lineWidth(), o.face.captionWidth())) })
}

// logoBounds returns the size that keeps the logo's shape on the screen.
func (o *overlay) logoBounds() image.Point {
	source := o.logo[0].Bounds().Size()
	shape := float64(source.X) / float64(source.Y) / o.geometry.pixelAspect
	height := min(o.geometry.percent(o.logoSize), float64(o.layout.area.Dy()), float64(o.layout.area.Dx())/shape)
	return image.Pt(max(even(height*shape), 2), max(even(height), 2))
}

func (o *overlay) lineWidth() int { return o.layout.area.Dx() - 2*o.face.padding().X }

// render brings the sprites up to date, the most urgent first.
func (o *overlay) render(at time.Duration) {
	if o.clock != "" {
		if now := o.host.Now(); now.Unix() != o.clockSecond {
			o.clockSecond = now.Unix()
			o.clockPanel.set(o.face.wrap(strftime(o.clock, now.In(o.zone)), o.lineWidth()))
		}
	}
	o.captionPanel.set(o.cues.linesAt(at))
	if o.cues.skipped > 0 {
		o.host.Count("captions_skipped", float64(o.cues.skipped))
		o.cues.skipped = 0
	}
	work := budget(workPerFrame + o.geometry.width*o.geometry.height/8) // the time limit grows with the picture too
	for _, p := range [...]*panel{&o.captionPanel, &o.clockPanel, &o.textPanel} {
		p.render(o.face, o.textOpacity/100, o.layout.area.Dy(), &work)
	}
	if o.logoSprite != nil {
		o.logoSprite.render(&work)
	}
}

// draw blends a sprite in at a position, unless the picture is too small for it.
func (o *overlay) draw(frame *plugin.Frame, s *sprite, at position) {
	if s.size == (image.Point{}) {
		return
	}
	if r := o.layout.place(s.size, at); r.In(image.Rect(0, 0, frame.Width, frame.Height)) {
		s.blend(frame, r.Min)
	}
}

// even rounds to whole chroma samples.
func even(pixels float64) int { return 2 * int(math.Round(pixels/2)) }
