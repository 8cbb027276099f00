package plugin_test

import (
	"testing"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

func TestFrameSharesThePacketAndAllocatesNothing(t *testing.T) {
	p := plugintest.Picture{Width: 6, Height: 4, AspectX: 16, AspectY: 11, Time: 7}.Packet()
	if n := testing.AllocsPerRun(10, func() { p.Frame().V.Data[0] = 9 }); n > 0 {
		t.Errorf("Frame allocates %v times", n)
	}
	f := p.Frame()
	if f.Width != 6 || f.Height != 4 || f.AspectX != 16 || f.AspectY != 11 || f.Time != 7 || string(f.V.Row(0)) != "\x09\x80\x80" {
		t.Errorf("got %+v", f)
	}
}

func TestCropClipsToThePlane(t *testing.T) {
	for rect, want := range map[[4]int]string{
		{1, 1, 1, 1}:   "...|.#.|...",
		{-5, -5, 7, 6}: "##.|...|...",
		{2, 1, 99, 99}: "...|..#|..#",
		{3, 0, 1, 1}:   "...|...|...",
		{0, -4, 3, 4}:  "...|...|...",
	} {
		plane := plugin.Plane{Data: []byte("...|...|..."), Width: 3, Height: 3, Stride: 4}
		part := plane.Crop(rect[0], rect[1], rect[2], rect[3])
		part.Fill('#')
		if string(plane.Data) != want {
			t.Errorf("%v gives %s, want %s", rect, plane.Data, want)
		}
	}
}
