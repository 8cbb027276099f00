package main

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

func logoFile(t testing.TB, width, height int, c color.Color) plugintest.Files {
	logo := image.NewNRGBA(image.Rect(0, 0, width, height))
	draw.Draw(logo, logo.Rect, image.NewUniform(c), image.Point{}, draw.Src)
	var file bytes.Buffer
	if err := png.Encode(&file, logo); err != nil {
		t.Fatal(err)
	}
	return plugintest.Files{"logo": file.Bytes()}
}

func show(d *plugintest.Driver, p plugintest.Picture) plugin.Frame {
	return d.Send(p.Packet())[0].Frame()
}

// drawn returns the bounds of what is no longer mid grey.
func drawn(f plugin.Frame) (bounds image.Rectangle) {
	for y := range f.Height {
		for x, sample := range f.Y.Row(y) {
			if sample != 128 {
				bounds = bounds.Union(image.Rect(x, y, x+1, y+1))
			}
		}
	}
	return bounds
}

func TestTheLogoFollowsThePicturesSizeAndPixelAspect(t *testing.T) {
	d := plugintest.StartWithFiles(t, plugintest.Settings{"logo_size": "10", "margin": "5"}, logoFile(t, 200, 100, color.White))
	for picture, want := range map[plugintest.Picture]image.Rectangle{
		{Width: 640, Height: 480}:                         image.Rect(520, 24, 616, 72),
		{Width: 1280, Height: 720}:                        image.Rect(1100, 36, 1244, 108),
		{Width: 640, Height: 480, AspectX: 4, AspectY: 3}: image.Rect(550, 24, 622, 72),
	} {
		if got := drawn(show(d, picture)); got != want {
			t.Errorf("in %+v the logo is at %v, want %v", picture, got, want)
		}
	}
}

func TestPositions(t *testing.T) {
	for at, want := range map[string]image.Point{
		"top-left": {0, 0}, "top": {90, 0}, "top-right": {180, 0}, "bottom-left": {0, 80}, "bottom": {90, 80}, "bottom-right": {180, 80},
	} {
		d := plugintest.StartWithFiles(t, plugintest.Settings{"logo_position": at, "logo_size": "20", "margin": "0"}, logoFile(t, 3, 3, color.White))
		if got := drawn(show(d, plugintest.Picture{Width: 200, Height: 100})); got != image.Rect(0, 0, 20, 20).Add(want) {
			t.Errorf("%s is %v", at, got)
		}
	}
}

func TestTheLogoIsBlendedByItsAlpha(t *testing.T) {
	sd, hd := plugintest.Picture{Width: 640, Height: 480}, plugintest.Picture{Width: 1280, Height: 720}
	for _, c := range []struct {
		picture plugintest.Picture
		alpha   uint8
		opacity string
		want    [3]int
	}{
		{sd, 255, "100", [3]int{81, 90, 240}},  // red in BT.601
		{hd, 255, "100", [3]int{63, 102, 240}}, // and in BT.709
		{sd, 128, "100", [3]int{105, 109, 184}},
		{sd, 255, "50", [3]int{105, 109, 184}},
		{sd, 0, "100", [3]int{128, 128, 128}},
	} {
		settings := plugintest.Settings{"logo_position": "top-left", "margin": "0", "logo_opacity": c.opacity}
		f := show(plugintest.StartWithFiles(t, settings, logoFile(t, 90, 90, color.NRGBA{R: 255, A: c.alpha})), c.picture)
		for i, got := range []byte{f.Y.Row(20)[20], f.U.Row(10)[10], f.V.Row(10)[10]} {
			if off := int(got) - c.want[i]; off < -1 || off > 1 {
				t.Errorf("%+v: plane %d is %d", c, i, got)
			}
		}
	}
}

func TestHalvingAveragesColourByAlpha(t *testing.T) {
	full := &image.NRGBA{Stride: 8, Rect: image.Rect(0, 0, 2, 2), Pix: []byte{
		255, 0, 0, 255, 0, 200, 0, 255,
		0, 0, 100, 255, 255, 255, 255, 0,
	}}
	if got, want := halve(full).RGBAAt(0, 0), (color.RGBA{R: 64, G: 50, B: 25, A: 191}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEveryKindOfSpanBlendsAlike(t *testing.T) {
	var keeps []uint16
	for _, keep := range []uint16{keepAll, 3, 0, 100, keepAll} {
		keeps = append(append(keeps, slices.Repeat([]uint16{keep}, 21)...), 1, keepAll, 255, 0)
	}
	colour, got, want := make([]byte, len(keeps)), make([]byte, len(keeps)), make([]byte, len(keeps))
	for x, keep := range keeps {
		colour[x], _ = premultiplied(255*(1-float32(keep)/keepAll), 1-float32(keep)/keepAll)
		got[x] = byte(255 - x)
		want[x] = byte(min(int(colour[x])+int(got[x])*int(keep)/keepAll, 255))
	}
	blendSpans(&plugin.Plane{Data: got}, appendSpans(nil, 0, colour, keeps), image.Point{})
	if !bytes.Equal(got, want) {
		t.Errorf("got\n%v, want\n%v", got, want)
	}
}

func TestALargeLogoIsOnTheFirstFrame(t *testing.T) {
	settings := plugintest.Settings{"clock": "%A %e %B %T", "text": "The quick brown fox", "margin": "0"}
	f := show(plugintest.StartWithFiles(t, settings, logoFile(t, 1001, 501, color.NRGBA{R: 255, A: 255})), plugintest.Picture{})
	if y, u, v := f.Y.Row(0)[639], f.U.Row(0)[319], f.V.Row(0)[319]; y != 81 || u != 90 || v != 240 {
		t.Errorf("the corner is %d, %d, %d, which is not red", y, u, v)
	}
}

func TestAGraphicThatFillsThePictureIsScaledOverSeveralFrames(t *testing.T) {
	d := plugintest.StartWithFiles(t, plugintest.Settings{"logo_size": "100"}, logoFile(t, 400, 300, color.White))
	frames := 1
	for frames < 10 && drawn(show(d, plugintest.Picture{})).Empty() {
		frames++
	}
	if frames == 1 || frames == 10 {
		t.Errorf("the logo took %d frames", frames)
	}
}

// asText returns the picture that the setting "text" gives, at the clock's place.
func asText(t *testing.T, text string) []byte {
	return show(plugintest.Start(t, plugintest.Settings{"text": text, "text_position": "top-left"}), plugintest.Picture{}).Y.Data
}

func TestTheClockFollowsSummerTime(t *testing.T) {
	d := plugintest.Start(t, plugintest.Settings{"clock": "Room 1, %a %e %b %T %Z, 100%%", "time_zone": "Europe/London"})
	d.Now = time.Date(2031, time.March, 30, 0, 59, 59, 0, time.UTC)
	for _, want := range []string{"Room 1, Sun 30 Mar 00:59:59 GMT, 100%", "Room 1, Sun 30 Mar 02:00:00 BST, 100%"} {
		if !bytes.Equal(show(d, plugintest.Picture{}).Y.Data, asText(t, want)) {
			t.Errorf("at %v the clock does not show %q", d.Now, want)
		}
		d.Now = d.Now.Add(time.Second)
	}
}

func TestTextIsDrawnAsItIsWritten(t *testing.T) {
	missing := asText(t, "\uFFFD")
	for _, letter := range []string{"é", "ł", "Ω", "ά", "Ж", "ї", "€"} {
		if bytes.Equal(asText(t, letter), missing) {
			t.Errorf("%s has no glyph", letter)
		}
	}
	for text, same := range map[string]string{"語": "\uFFFD", "\xff": "\uFFFD", "e\u0301": "é", "a\x1b\u202eb\tc": "ab c"} {
		if !bytes.Equal(asText(t, text), asText(t, same)) {
			t.Errorf("%q is not drawn like %q", text, same)
		}
	}
	if bytes.Equal(asText(t, "<b>a</b>"), asText(t, "a")) {
		t.Error("markup was interpreted")
	}
}

func TestTextIsReadableOnWhite(t *testing.T) {
	d := plugintest.Start(t, plugintest.Settings{"text": "Hello"})
	bounds, white := drawn(show(d, plugintest.Picture{})), plugintest.Picture{}.Packet()
	frame := white.Frame()
	frame.Y.Fill(plugin.WhiteLuma)
	frame = d.Send(white)[0].Frame()
	middle := frame.Y.Row((bounds.Min.Y + bounds.Max.Y) / 2)[bounds.Min.X:bounds.Max.X]
	if dark, light := slices.Min(middle), slices.Max(middle); dark > 55 || light < 225 {
		t.Errorf("the text is %d on %d", light, dark)
	}
}

func TestElementsInOnePlaceStack(t *testing.T) {
	one := drawn(show(plugintest.Start(t, plugintest.Settings{"clock": "true"}), plugintest.Picture{}))
	two := drawn(show(plugintest.Start(t, plugintest.Settings{"clock": "true", "text": "Live", "text_position": "top-left"}), plugintest.Picture{}))
	if two.Min != one.Min || two.Dy() < 2*one.Dy() {
		t.Errorf("the clock takes %v, and with the text %v", one, two)
	}
}

func TestACaptionIsWrappedAndLeavesOnTime(t *testing.T) {
	d := plugintest.Start(t, plugintest.Settings{"captions": "true"})
	d.Cue(time.Second, 3*time.Second, "Good morning and welcome. The first question is about the new school.")
	for at, lines := range []int{0, 2, 2, 2, 0} {
		got := drawn(show(d, plugintest.Picture{Time: time.Duration(at) * time.Second}))
		if got.Dy()/28 != lines || !got.In(image.Rect(20, 380, 620, 460)) {
			t.Errorf("at %d s the caption takes %v, want %d lines", at, got, lines)
		}
	}
}

func TestASteadyFrameAllocatesNothing(t *testing.T) {
	var filter plugin.Filter
	stage, kinds, start := plugin.Registered()
	defer plugin.Register(stage, kinds, start)
	plugin.Register(stage, kinds, func(h plugin.Host) (f plugin.Filter, err error) {
		filter, err = New(h)
		return filter, err
	})
	d := plugintest.StartWithFiles(t, plugintest.Settings{"clock": "true", "text": "Live", "captions": "true"}, logoFile(t, 50, 50, color.White))
	d.Cue(0, time.Minute, "Hello")
	p := plugintest.Picture{}.Packet()
	if n := testing.AllocsPerRun(10, func() { filter.Packet(&p) }); n > 0 {
		t.Errorf("a frame allocates %v times", n)
	}
}

func TestRefusesBadSettingsAndLogos(t *testing.T) {
	check := func(settings plugintest.Settings, files plugintest.Files, want string) {
		t.Helper()
		if err := plugintest.StartErrorWithFiles(t, settings, files); !strings.Contains(err.Error(), want) {
			t.Errorf("got %q, want an error with %q", err, want)
		}
	}
	for _, setting := range []string{
		"clock=HH:mm", "clock=%Q", "clock=%H%", "time_zone=Mars/Olympus", "time_zone=Local", "logo_position=middle",
		"logo_size=0", "text_size=big", "captions=maybe", "logo=logo.png", "text=" + strings.Repeat("a", maxText+1),
	} {
		name, value, _ := strings.Cut(setting, "=")
		check(plugintest.Settings{name: value}, nil, `"`+name+`"`)
	}
	check(nil, nil, "nothing to show")
	check(nil, plugintest.Files{"logo": []byte("GIF89a and so on")}, "not a PNG")
	check(nil, plugintest.Files{"logo": logoFile(t, 9, 9, color.White)["logo"][:50]}, "damaged")
	check(nil, logoFile(t, maxLogoSide+1, 1, color.White), "8193x1")
}

func FuzzAnyTextInAnyPicture(f *testing.F) {
	f.Add("Hello", uint8(0), uint8(0), uint16(1), uint16(1))
	f.Add(strings.Repeat("W", 1000), uint8(40), uint8(30), uint16(1), uint16(1))
	f.Add("a\n\n\x00 %H 語\xff", uint8(255), uint8(9), uint16(65535), uint16(1))
	f.Add("Ǻj", uint8(20), uint8(255), uint16(1), uint16(65535))
	logo := logoFile(f, 300, 7, color.White)
	f.Fuzz(func(t *testing.T, text string, width, height uint8, aspectX, aspectY uint16) {
		_ = checkFormat(text) // it may refuse, and must not panic
		settings := plugintest.Settings{"text": text[:min(len(text), maxText)], "clock": "true", "captions": "true", "margin": "25"}
		d := plugintest.StartWithFiles(t, settings, logo)
		d.Cue(0, 0, text)
		in := plugintest.Picture{Width: 2 + 2*int(width), Height: 2 + 2*int(height), AspectX: int(aspectX), AspectY: int(aspectY)}
		out := show(d, in)
		for y := range out.Height - 1 {
			if out.Y.Data[y*out.Y.Stride+out.Width] != 128 {
				t.Fatalf("it drew beyond the end of row %d", y)
			}
		}
	})
}
