package main

import (
	"image"
	"maps"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

func settingsFor(r image.Rectangle, mode string) plugintest.Settings {
	return plugintest.Settings{
		"x": strconv.Itoa(r.Min.X), "y": strconv.Itoa(r.Min.Y), "width": strconv.Itoa(r.Dx()), "height": strconv.Itoa(r.Dy()), "mode": mode,
	}
}

// eachSample visits the samples of all planes, with the pixels that each is for.
func eachSample(f plugin.Frame, visit func(plane int, pixels image.Rectangle, sample *byte)) {
	for i, p := range []plugin.Plane{f.Y, f.U, f.V} {
		scale := f.Width / p.Width
		for y := range p.Height {
			for x := range p.Width {
				visit(i, image.Rect(x*scale, y*scale, (x+1)*scale, (y+1)*scale), &p.Row(y)[x])
			}
		}
	}
}

// filter paints a 320x240 picture, and returns what the mask makes of it.
func filter(t *testing.T, r image.Rectangle, mode string, paint func(at image.Point) byte) plugin.Frame {
	t.Helper()
	in := plugintest.Picture{Width: 320, Height: 240}.Packet()
	eachSample(in.Frame(), func(_ int, pixels image.Rectangle, sample *byte) { *sample = paint(pixels.Min) })
	return plugintest.Start(t, settingsFor(r, mode)).Send(in)[0].Frame()
}

func TestBlackCoversEverySampleOfTheRectangleAndLittleElse(t *testing.T) {
	for _, r := range []image.Rectangle{
		image.Rect(10, 20, 110, 70), image.Rect(11, 21, 112, 72), image.Rect(319, 239, 320, 240), image.Rect(301, 0, 5000, 5000),
	} {
		out := filter(t, r, "black", func(image.Point) byte { return 200 })
		eachSample(out, func(plane int, pixels image.Rectangle, sample *byte) {
			black := [...]byte{plugin.BlackLuma, plugin.NeutralChroma, plugin.NeutralChroma}[plane]
			if pixels.Overlaps(r) && *sample != black || !pixels.Overlaps(r.Inset(-1)) && *sample != 200 {
				t.Fatalf("with a mask at %v, plane %d has %d at %v", r, plane, *sample, pixels.Min)
			}
		})
	}
}

// Whatever detail there was, the result must be close to its mean.
func TestBlurLeavesNoDetail(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, paint := range map[string]func(image.Point) byte{
		"noise":         func(image.Point) byte { return byte(28 + 200*random.IntN(2)) },
		"small letters": func(at image.Point) byte { return byte(28 + 200*((at.X/2+at.Y/2)%2)) },
		"eyes":          func(at image.Point) byte { return byte(28 + 200*((at.X/12+at.Y/12)%2)) },
	} {
		for _, r := range []image.Rectangle{image.Rect(41, 31, 160, 170), image.Rect(0, 200, 320, 224), image.Rect(0, 0, 999, 999)} {
			eachSample(filter(t, r, "blur", paint), func(plane int, pixels image.Rectangle, sample *byte) {
				inside, outside := pixels.Overlaps(r), !pixels.Overlaps(r.Inset(-1))
				if inside && (*sample < 108 || *sample > 148) || outside && *sample != 28 && *sample != 228 {
					t.Fatalf("%s under a blur at %v: plane %d has %d at %v", name, r, plane, *sample, pixels.Min)
				}
			})
		}
	}
}

func TestBlurKeepsTheBroadColoursAndIsSmooth(t *testing.T) {
	out := filter(t, image.Rect(0, 0, 318, 240), "blur", func(at image.Point) byte { return byte(20 + 100*(at.X/160) + 100*(at.Y/120)) })
	if first, last := out.Y.Row(0)[0], out.Y.Row(239)[317]; first != 20 || last != 220 {
		t.Errorf("the corners are %d and %d, want 20 and 220", first, last)
	}
	for y := 1; y < 240; y++ {
		for x := 1; x < 318; x++ {
			if step := out.Y.Row(y)[x] - out.Y.Row(y - 1)[x-1]; step > 4 {
				t.Fatalf("there is a step of %d at %d, %d", int8(step), x, y)
			}
		}
	}
}

func TestSaysWhenThePictureMayNoLongerSuitTheMask(t *testing.T) {
	d := plugintest.Start(t, settingsFor(image.Rect(400, 0, 500, 100), "blur"))
	small, large := plugintest.Picture{Width: 320, Height: 240}.Packet(), plugintest.Picture{}.Packet()
	d.Send(large, large, small, small, large)
	if len(d.Events) != 2 || d.Events[0].Name != "mask_outside" || d.Events[1].Name != "picture_resized" {
		t.Errorf("raised %v", d.Events)
	}
}

func TestAMissingOrBadSettingFailsThePlugin(t *testing.T) {
	good := settingsFor(image.Rect(0, 0, 10, 10), "black")
	for _, change := range []string{"x", "y", "width", "height", "x=-1", "y=1.5", "width=0", "height=9223372036854775807", "mode=blurry", "mode="} {
		settings := maps.Clone(good)
		name, value, set := strings.Cut(change, "=")
		settings[name] = value
		if !set {
			delete(settings, name)
		}
		if err := plugintest.StartError(t, settings); !strings.Contains(err.Error(), `"`+name+`"`) {
			t.Errorf("with %s: %v", change, err)
		}
	}
}
