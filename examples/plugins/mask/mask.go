// Mask is a picture plugin that hides a rectangle, in black or in a blur.
// README.md has its settings.
package main

import (
	"errors"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

func init() { plugin.Register(plugin.Picture, plugin.Video, New) }

func main() {}

// maxPixels is far beyond any picture, and keeps sums from overflowing.
const maxPixels = 1 << 20

type mask struct {
	host plugin.Host
	// The edges are even, so that the mask covers whole chroma samples.
	left, top, right, bottom int
	blur                     *blur // nil for black
	width, height            int   // of the latest picture
}

// New reads the settings. It guesses no part of the rectangle, since a wrong
// guess would leave something showing.
func New(host plugin.Host) (plugin.Filter, error) {
	x, xErr := pixelSetting(host, "x", 0)
	y, yErr := pixelSetting(host, "y", 0)
	width, widthErr := pixelSetting(host, "width", 1)
	height, heightErr := pixelSetting(host, "height", 1)
	m := &mask{host: host, left: x &^ 1, top: y &^ 1, right: (x + width + 1) &^ 1, bottom: (y + height + 1) &^ 1}
	var modeErr error
	switch mode, set := host.Setting("mode"); {
	case !set || strings.TrimSpace(mode) == "black":
	case strings.TrimSpace(mode) == "blur":
		m.blur = &blur{}
	default:
		modeErr = errors.New(`setting "mode": ` + strconv.Quote(mode) + " is not black or blur")
	}
	if err := errors.Join(xErr, yErr, widthErr, heightErr, modeErr); err != nil {
		return nil, err
	}
	return m, nil
}

func pixelSetting(host plugin.Host, name string, least int) (int, error) {
	if _, set := host.Setting(name); !set {
		return 0, errors.New(`setting "` + name + `" is missing`)
	}
	value, err := plugin.IntSetting(host, name, 0)
	if err == nil && (value < least || value > maxPixels) {
		err = errors.New(`setting "` + name + `" must be from ` + strconv.Itoa(least) + " to " + strconv.Itoa(maxPixels) + " pixels")
	}
	return value, err
}

func (m *mask) Packet(p *plugin.Packet) plugin.Verdict {
	frame := p.Frame()
	if frame.Width != m.width || frame.Height != m.height {
		m.checkSize(frame.Width, frame.Height)
	}
	y, u, v := m.crop(&frame.Y, 1), m.crop(&frame.U, 2), m.crop(&frame.V, 2)
	switch {
	case y.Width == 0:
		return plugin.Pass
	case m.blur == nil:
		y.Fill(plugin.BlackLuma)
		u.Fill(plugin.NeutralChroma)
		v.Fill(plugin.NeutralChroma)
	default:
		cells := gridFor(y.Width, y.Height, frame.Height)
		m.blur.apply(&y, cells)
		m.blur.apply(&u, cells)
		m.blur.apply(&v, cells)
	}
	return plugin.Changed
}

// crop returns the masked part of a plane that has a sample for every scale
// pixels, each way.
func (m *mask) crop(p *plugin.Plane, scale int) plugin.Plane {
	return p.Crop(m.left/scale, m.top/scale, (m.right-m.left)/scale, (m.bottom-m.top)/scale)
}

// checkSize tells the operator when the rectangle may not be where it was meant.
func (m *mask) checkSize(width, height int) {
	size := strconv.Itoa(width) + "x" + strconv.Itoa(height)
	switch {
	case m.left >= width || m.top >= height:
		plugin.Event(m.host, "mask_outside", "the mask is outside the "+size+" picture, and hides nothing")
	case m.width != 0:
		plugin.Event(m.host, "picture_resized", "the picture is now "+size+": check that the mask still covers what it should")
	}
	m.width, m.height = width, height
}
