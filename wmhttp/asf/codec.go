package asf

import (
	"fmt"
	"strings"
)

var audioCodecs = map[uint16]string{
	0x0002: "adpcm_ms", 0x0006: "pcm_alaw", 0x0007: "pcm_mulaw", 0x000A: "wmavoice", 0x0011: "adpcm_ima_wav",
	0x0022: "truespeech", 0x0031: "gsm_ms", 0x0042: "g723_1", 0x0045: "adpcm_g726", 0x0050: "mp2", 0x0055: "mp3",
	0x0075: "metasound", 0x00FF: "aac", 0x0130: "sipr", 0x0160: "wmav1", 0x0161: "wmav2", 0x0162: "wmapro",
	0x0163: "wmalossless", 0x1600: "aac", 0x1610: "aac", 0x2000: "ac3", 0x2001: "dts", 0x4143: "aac",
	0x706D: "aac", 0x7A21: "amr_nb", 0x7A22: "amr_nb", 0xA106: "aac",
}

var videoCodecs = map[string]string{
	"WMV1": "wmv1", "WMV2": "wmv2", "WMV3": "wmv3", "WVC1": "vc1", "WMVA": "vc1",
	"WMVP": "wmv3image", "WVP2": "vc1image", "MSS1": "mss1", "MSS2": "mss2",
	"MPG4": "msmpeg4v1", "MP41": "msmpeg4v1", "MP42": "msmpeg4v2", "MP43": "msmpeg4v3", "DIV3": "msmpeg4v3",
	"MP4S": "mpeg4", "M4S2": "mpeg4", "MP4V": "mpeg4", "FMP4": "mpeg4", "XVID": "mpeg4", "DIVX": "mpeg4", "DX50": "mpeg4",
	"H264": "h264", "X264": "h264", "AVC1": "h264", "H263": "h263", "M263": "h263",
	"MJPG": "mjpeg", "MPG2": "mpeg2video", "DVR": "mpeg2video",
	"\x00\x00\x00\x00": "rawvideo", "I420": "rawvideo", "IYUV": "rawvideo", "YV12": "rawvideo", "YUY2": "rawvideo", "UYVY": "rawvideo",
}

// Codec returns FFmpeg's name for the stream's codec, such as "wmv3", or
// "script" for script commands. For an unknown codec it returns a description of
// the identifier in the header.
func (s *Stream) Codec() string {
	if f, ok := s.Audio(); ok {
		return f.codec()
	}
	if f, ok := s.Video(); ok {
		if name, ok := videoCodecs[strings.ToUpper(strings.TrimRight(string(f.FourCC[:]), " "))]; ok {
			return name
		}
		return fmt.Sprintf("fourcc %+q", f.FourCC[:])
	}
	if s.Type == CommandMedia {
		return "script"
	}
	return "type " + s.Type.String()
}

func (f AudioFormat) codec() string {
	tag := f.Tag
	// WAVEFORMATEXTENSIBLE has the real tag at the start of its subformat.
	if tag == formatExtensible && len(f.CodecData) >= 22 {
		tag = le.Uint16(f.CodecData[6:])
	}
	switch {
	case tag == 1 && f.BitsPerSample == 8:
		return "pcm_u8"
	case tag == 1:
		return fmt.Sprintf("pcm_s%dle", f.BitsPerSample)
	case tag == 3:
		return fmt.Sprintf("pcm_f%dle", f.BitsPerSample)
	}
	if name, ok := audioCodecs[tag]; ok {
		return name
	}
	return fmt.Sprintf("format tag 0x%04X", tag)
}
