package transcode

import (
	"math"
	"math/big"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
)

// extendedSAR is the aspect_ratio_idc that is followed by the ratio itself (H.264 Table E-1).
const extendedSAR = 255

// pixelAspect is the ratio of a pixel's width to its height. The zero value means unknown.
type pixelAspect struct{ x, y uint16 }

// newPixelAspect returns x:y in lowest terms, as nearly as 16 bits allow.
func newPixelAspect(x, y int) pixelAspect {
	if x <= 0 || y <= 0 {
		return pixelAspect{}
	}
	ratio := big.NewRat(int64(x), int64(y))
	num, den := ratio.Num().Int64(), ratio.Denom().Int64()
	if excess := max(num, den)/(math.MaxUint16+1) + 1; excess > 1 {
		return newPixelAspect(int(max(num/excess, 1)), int(max(den/excess, 1)))
	}
	return pixelAspect{uint16(num), uint16(den)}
}

// withPixelAspect returns the SPS unit with aspect written into its VUI. The unit is
// returned unchanged if it is unreadable, or if both it and aspect have square pixels.
func withPixelAspect(unit []byte, aspect pixelAspect) []byte {
	var sps h264.SPS
	if aspect == (pixelAspect{}) || sps.Unmarshal(unit) != nil {
		return unit
	}
	stated := sps.VUI != nil && sps.VUI.AspectRatioInfoPresentFlag
	if aspect.x == aspect.y && (!stated || sps.VUI.AspectRatioIdc <= 1) {
		return unit
	}

	in := &bitReader{data: h264.EmulationPreventionRemove(unit[1:])}
	skipToVUI(in, &sps)
	out := &bitWriter{}
	out.copy(in.data, 0, in.pos)
	out.write(0b11, 2) // vui_parameters_present_flag, aspect_ratio_info_present_flag
	out.write(extendedSAR, 8)
	out.write(uint64(aspect.x), 16)
	out.write(uint64(aspect.y), 16)

	// H.264 E.1.1: the aspect is the VUI's first field.
	if !in.flag() {
		out.write(0, 8) // the flags of its other fields
	} else if in.flag() && in.read(8) == extendedSAR {
		in.read(32)
	}
	if in.failed {
		return unit
	}
	out.copy(in.data, in.pos, lastOneBit(in.data))
	out.write(1, 1) // rbsp_stop_one_bit
	return appendEscaped(unit[:1:1], out.data)
}

// skipToVUI reads up to vui_parameters_present_flag (H.264 7.3.2.1.1). It is needed because
// mediacommon neither reports bit positions nor writes an SPS.
func skipToVUI(in *bitReader, sps *h264.SPS) {
	in.read(24)      // profile, constraints and level
	in.skipGolomb(1) // seq_parameter_set_id
	switch sps.ProfileIdc {
	case 44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244:
		in.skipGolomb(1) // chroma_format_idc
		lists := 8
		if sps.ChromaFormatIdc == 3 {
			in.flag() // separate_colour_plane_flag
			lists = 12
		}
		in.skipGolomb(2) // bit depths
		in.flag()        // qpprime_y_zero_transform_bypass_flag
		if in.flag() {
			skipScalingLists(in, lists)
		}
	}
	in.skipGolomb(2) // log2_max_frame_num_minus4, pic_order_cnt_type
	switch sps.PicOrderCntType {
	case 0:
		in.skipGolomb(1) // log2_max_pic_order_cnt_lsb_minus4
	case 1:
		in.flag() // delta_pic_order_always_zero_flag
		in.skipGolomb(3 + len(sps.OffsetForRefFrames))
	}
	in.skipGolomb(1) // max_num_ref_frames
	in.flag()        // gaps_in_frame_num_value_allowed_flag
	in.skipGolomb(2) // width and height
	if frameMbsOnly := in.flag(); !frameMbsOnly {
		in.flag() // mb_adaptive_frame_field_flag
	}
	in.flag() // direct_8x8_inference_flag
	if cropped := in.flag(); cropped {
		in.skipGolomb(4)
	}
}

// skipScalingLists follows H.264 7.3.2.1.1.1: a list ends early at a scale of zero.
func skipScalingLists(in *bitReader, lists int) {
	for i := range lists {
		if present := in.flag(); !present {
			continue
		}
		size := 16
		if i >= 6 {
			size = 64
		}
		for scale := uint8(8); size > 0 && scale != 0; size-- {
			scale += uint8(in.signedGolomb())
		}
	}
}
