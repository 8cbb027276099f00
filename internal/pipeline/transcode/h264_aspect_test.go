package transcode

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestPassedThroughVideoStatesTheContainersPixelAspect(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ encoding, aspect, want string }{
		"square in the SPS":     {"-profile:v baseline", "16:9", "4:3"},
		"unstated in the SPS":   {"-vf setsar=0", "16:9", "4:3"},
		"another in the SPS":    {"-vf setsar=7/5", "16:9", "4:3"},
		"square in the header":  {"-vf setsar=4/3", "4:3", "1:1"},
		"interlaced, in 4:4:4":  {"-pix_fmt yuv444p -flags +ildct", "2:1", "3:2"},
		"with SPS in each unit": {"-x264-params repeat-headers=1 -g 1", "1:1", "3:4"},
	} {
		t.Run(name, func(t *testing.T) {
			encoded := testkit.Make(t, "-f lavfi -i testsrc=s=160x120:r=10:d=1 -c:v libx264 -bf 0 -pix_fmt yuv420p "+c.encoding)
			path := testkit.Make(t, "-i "+encoded+" -c copy -map_metadata -1 -aspect "+c.aspect)
			_, pictures := transcodePictures(t, nativeOptions(t), path)
			out := testkit.WriteFile(t, "out.h264", joinData(pictures))

			shapes := testkit.Run(t, "ffprobe", "-v", "error", "-show_entries", "frame=sample_aspect_ratio", "-of", "default=nw=1", out)
			if n := bytes.Count(shapes, []byte("="+c.want+"\n")); n != 10 {
				t.Errorf("want 10 pictures with pixels of %s, and got:\n%s", c.want, shapes)
			}
			decode := func(path string) []byte {
				return testkit.Run(t, "ffmpeg", strings.Fields("-v error -i "+path+" -f rawvideo -")...)
			}
			if !bytes.Equal(decode(out), decode(encoded)) {
				t.Error("the pictures have changed")
			}
		})
	}
}

func TestAnAspectIsReducedToSixteenBits(t *testing.T) {
	for in, want := range map[[2]int]pixelAspect{
		{640, 480}: {4, 3}, {65535, 1}: {65535, 1}, {400001, 300000}: {57143, 42857}, {1 << 30, 1}: {65532, 1}, {0, 1}: {},
	} {
		if got := newPixelAspect(in[0], in[1]); got != want {
			t.Errorf("%v gives %v, want %v", in, got, want)
		}
	}
}

// By the library's parser, nothing but the aspect may change.
func FuzzWithPixelAspect(f *testing.F) {
	f.Add([]byte(testSPS), uint16(4), uint16(3))     // it has no VUI
	f.Add([]byte(testSPS), uint16(32768), uint16(1)) // the ratio needs escaping
	// High profile, with one scaling list that ends at once and one of full length.
	lists := &bitWriter{}
	lists.write(0x64001E, 24)
	lists.write(0b1_010_1_1_0_1, 8)
	lists.write(0b1_000010001_1, 11)
	lists.write(0xFFFF<<6, 22)
	lists.write(0b1_010_0_1_1_010_011, 13) // pic_order_cnt_type 1, with a cycle of one frame
	lists.write(0b010_0_010_010_1_1_0_0_1, 15)
	f.Add(appendEscaped([]byte{0x67}, lists.data), uint16(16), uint16(11))

	f.Fuzz(func(t *testing.T, unit []byte, x, y uint16) {
		rewritten := withPixelAspect(unit, pixelAspect{x, y})
		var got, want h264.SPS
		if x == y || want.Unmarshal(unit) != nil {
			return
		}
		// The parser does not miss the bit that ends the payload, and may take it for a field.
		payload := h264.EmulationPreventionRemove(unit[1:])
		payload[lastOneBit(payload)/8] &^= 0x80 >> (lastOneBit(payload) % 8)
		var bare h264.SPS
		if bare.Unmarshal(appendEscaped(unit[:1:1], payload)) != nil || !reflect.DeepEqual(bare, want) {
			return
		}
		if want.VUI == nil {
			want.VUI = &h264.SPS_VUI{}
		}
		want.VUI.AspectRatioInfoPresentFlag, want.VUI.AspectRatioIdc, want.VUI.SarWidth, want.VUI.SarHeight = true, extendedSAR, x, y
		if err := got.Unmarshal(rewritten); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%x became %x (%v)", unit, rewritten, err)
		}
	})
}
