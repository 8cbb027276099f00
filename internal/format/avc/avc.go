// Package avc reads H.264 in both of its packagings: with start codes (ITU-T H.264,
// annex B), and with a length before each NAL unit (ISO/IEC 14496-15).
package avc

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
)

// StartCodeSize is the number of bytes that AppendAnnexB puts before each NAL unit.
const StartCodeSize = 4

var startCode = []byte{0, 0, 0, 1}

// ErrDamaged means that the lengths in a frame don't add up.
var ErrDamaged = errors.New("an H.264 frame is damaged")

// Type returns the type of a NAL unit, which must not be empty.
func Type(unit []byte) h264.NALUType { return h264.NALUType(unit[0] & 0x1F) }

// IsSlice reports whether a NAL unit holds part of a picture.
func IsSlice(unit []byte) bool {
	return Type(unit) >= h264.NALUTypeNonIDR && Type(unit) <= h264.NALUTypeIDR
}

// AppendAnnexB appends each NAL unit with a start code before it.
func AppendAnnexB(b []byte, units ...[]byte) []byte {
	for _, unit := range units {
		b = append(append(b, startCode...), unit...)
	}
	return b
}

// ParseConfig returns the parameter sets in a codec configuration, which is either Annex B
// or an avcC record. It also returns the size of the length before each NAL unit of a
// frame, which is zero for Annex B.
func ParseConfig(config []byte) (sets [][]byte, lengthSize int) {
	if len(config) < 7 || config[0] != 1 {
		return slices.Collect(Units(config)), 0
	}
	// ISO/IEC 14496-15 5.3.3.1: a counted list of SPS, then one of PPS.
	rest := config[5:]
	for _, mask := range []byte{0x1F, 0xFF} {
		if len(rest) == 0 {
			break
		}
		count := rest[0] & mask
		for rest = rest[1:]; count > 0 && len(rest) >= 2; count-- {
			end := min(2+int(binary.BigEndian.Uint16(rest)), len(rest))
			sets, rest = append(sets, rest[2:end]), rest[end:]
		}
	}
	return slices.DeleteFunc(sets, func(set []byte) bool { return len(set) == 0 }), int(config[4]&3) + 1
}

// Split returns the NAL units of a frame, none of them empty. The lengthSize is the one
// that ParseConfig returned.
func Split(frame []byte, lengthSize int) ([][]byte, error) {
	if lengthSize == 0 {
		return slices.Collect(Units(frame)), nil
	}
	var units [][]byte
	for rest := frame; len(rest) > lengthSize; {
		size := uint64(0)
		for _, b := range rest[:lengthSize] {
			size = size<<8 | uint64(b)
		}
		rest = rest[lengthSize:]
		if size > uint64(len(rest)) {
			// Some muxers pair an avcC record with Annex B frames.
			if bytes.HasPrefix(frame, startCode) || bytes.HasPrefix(frame, startCode[1:]) {
				return Split(frame, 0)
			}
			return nil, fmt.Errorf("%w: a NAL unit claims %d bytes, and %d are left", ErrDamaged, size, len(rest))
		}
		if size > 0 {
			units, rest = append(units, rest[:size]), rest[size:]
		}
	}
	return units, nil
}

// SPSAndPPS returns the last SPS and the first PPS of a configuration in Annex B. Either
// is nil if there is none.
func SPSAndPPS(config []byte) (sps, pps []byte) {
	for unit := range Units(config) {
		if Type(unit) == h264.NALUTypeSPS {
			sps = unit
		} else if Type(unit) == h264.NALUTypePPS && pps == nil {
			pps = unit
		}
	}
	return sps, pps
}

// ParameterSets holds the latest SPS and PPS of a stream. The zero value has none.
type ParameterSets struct {
	SPS    []byte
	PPS    [][]byte
	Parsed h264.SPS
}

// Update keeps the parameter sets among units, and ignores an SPS that can't be parsed.
// It reports whether it found a different SPS, or any PPS.
func (s *ParameterSets) Update(units [][]byte) (updated bool) {
	var pps [][]byte
	for _, unit := range units {
		switch Type(unit) {
		case h264.NALUTypeSPS:
			var parsed h264.SPS
			if !bytes.Equal(unit, s.SPS) && parsed.Unmarshal(unit) == nil {
				s.SPS, s.Parsed, updated = unit, parsed, true
			}
		case h264.NALUTypePPS:
			pps = append(pps, unit)
		default:
		}
	}
	if pps != nil {
		s.PPS, updated = pps, true
	}
	return updated
}

// Complete reports whether there is both an SPS and a PPS.
func (s *ParameterSets) Complete() bool { return s.SPS != nil && s.PPS != nil }

// MaxReorderDepth is the most frames that an H.264 decoder can hold (H.264 A.3.1).
const MaxReorderDepth = 16

// ReorderDepth returns how many frames can be decoded before one that is shown earlier.
// It returns false if the SPS does not state that.
func ReorderDepth(sps *h264.SPS) (int, bool) {
	if sps.VUI == nil || sps.VUI.BitstreamRestriction == nil {
		return 0, false
	}
	return int(min(sps.VUI.BitstreamRestriction.MaxNumReorderFrames, MaxReorderDepth)), true
}
