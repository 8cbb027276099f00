package plugintry

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
	"os"
	"time"

	"github.com/wmbridge/wmbridge/plugins"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// defaultStillTime returns a time that is past any fade-in, and within the file.
func defaultStillTime(f asf.FileProperties) time.Duration {
	const usual = 2 * time.Second
	if length := f.PlayDuration - f.Preroll; !f.Broadcast && length > 0 {
		return min(usual, length/2)
	}
	return usual
}

// still picks one of the pictures that leave the stage: the first from the time
// at onward, or else the last.
type still struct {
	wanted bool
	at     time.Duration
	frame  plugins.Frame // with no Data until there is one
}

func (s *still) reached() bool { return s.frame.Data != nil && s.frame.Time >= s.at }

func (s *still) consider(f plugins.Frame) {
	if s.wanted && !s.reached() {
		f.Data = append(s.frame.Data[:0], f.Data...)
		s.frame = f
	}
}

// writePNG saves the picture pixel for pixel, whatever their shape, so that
// coordinates can be read from it.
func (s *still) writePNG(path string) error {
	var b bytes.Buffer
	if err := png.Encode(&b, toRGB(s.frame)); err != nil {
		return err
	}
	return os.WriteFile(path, b.Bytes(), 0o666)
}

// toRGB converts by BT.601 with limited range. image.YCbCr would assume full range.
func toRGB(f plugins.Frame) image.Image {
	rgb := image.NewRGBA(image.Rect(0, 0, f.Width, f.Height))
	luma := f.Width * f.Height
	us, vs := f.Data[luma:], f.Data[luma+luma/4:]
	level := func(v float64) uint8 { return uint8(min(max(math.Round(v), 0), math.MaxUint8)) }
	for row := range f.Height {
		for column := range f.Width {
			chroma := row/2*(f.Width/2) + column/2
			y := (float64(f.Data[row*f.Width+column]) - 16) * 255 / 219
			u, v := float64(us[chroma])-128, float64(vs[chroma])-128
			rgb.SetRGBA(column, row, color.RGBA{R: level(y + 1.596*v), G: level(y - 0.392*u - 0.813*v), B: level(y + 2.017*u), A: math.MaxUint8})
		}
	}
	return rgb
}
