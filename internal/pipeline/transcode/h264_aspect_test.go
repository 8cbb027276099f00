package transcode

import (
	"reflect"
	"testing"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
)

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
