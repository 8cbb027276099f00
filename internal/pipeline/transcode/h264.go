package transcode

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/annexb"
)

var startCode = []byte{0, 0, 0, 1}

var errDamagedFrame = errors.New("an H.264 frame is damaged")

// h264Track brings H.264 into the output's form: Annex B, with the parameter
// sets in front of each keyframe, so that a player can start at any, and follow
// a change of size.
type h264Track struct {
	frameDuration time.Duration
	aspect        pixelAspect // to write into the SPS

	lengthSize int // of each NAL unit's prefix, or zero for Annex B
	sps        []byte
	pps        [][]byte
	parsed     h264.SPS
	config     []byte
}

// accessUnit is one picture.
type accessUnit struct {
	data  []byte
	key   bool
	slice []byte // its first slice
}

// configure takes the codec's setup, as Annex B or as an avcC record.
func (t *h264Track) configure(config []byte) {
	if len(config) < 7 || config[0] != 1 {
		t.takeParameterSets(splitAnnexB(config))
		return
	}
	// ISO/IEC 14496-15 5.3.3.1: a counted list of SPS, then one of PPS.
	t.lengthSize = int(config[4]&3) + 1
	var sets [][]byte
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
	t.takeParameterSets(slices.DeleteFunc(sets, func(set []byte) bool { return len(set) == 0 }))
}

// takeParameterSets keeps the parameter sets among units.
func (t *h264Track) takeParameterSets(units [][]byte) {
	var pps [][]byte
	changed := false
	for _, unit := range units {
		switch naluType(unit) {
		case h264.NALUTypeSPS:
			var parsed h264.SPS
			if !bytes.Equal(unit, t.sps) && parsed.Unmarshal(unit) == nil {
				t.sps, t.parsed, changed = unit, parsed, true
			}
		case h264.NALUTypePPS:
			pps = append(pps, unit)
		default:
		}
	}
	if pps != nil {
		t.pps, changed = pps, true
	}
	if changed {
		t.joinParameterSets()
	}
}

// setAspect has the SPS state the shape of a pixel from now on. Players of RTSP and HLS
// learn it from nowhere else.
func (t *h264Track) setAspect(aspect pixelAspect) {
	if aspect != t.aspect {
		t.aspect = aspect
		t.joinParameterSets()
	}
}

func (t *h264Track) joinParameterSets() {
	if t.sps != nil && t.pps != nil {
		t.config = appendAnnexB(appendAnnexB(nil, withPixelAspect(t.sps, t.aspect)), t.pps...)
	}
}

// unit converts one frame. It returns nil for one that holds no picture.
func (t *h264Track) unit(frame []byte, key bool) (*accessUnit, error) {
	units, err := t.split(frame)
	if err != nil {
		return nil, err
	}
	u := &accessUnit{key: key}
	for _, unit := range units {
		if kind := naluType(unit); kind >= h264.NALUTypeNonIDR && kind <= h264.NALUTypeIDR && u.slice == nil {
			u.slice, u.key = unit, key || kind == h264.NALUTypeIDR
		}
	}
	if u.key || u.slice == nil {
		t.takeParameterSets(units)
	}
	if u.slice == nil {
		return nil, nil
	}
	if t.config == nil {
		return nil, errors.New("the H.264 has no readable parameter sets")
	}
	u.data = make([]byte, 0, len(t.config)+len(frame)+len(startCode)*len(units))
	if u.key {
		u.data = append(u.data, t.config...)
	}
	for _, unit := range units {
		kind := naluType(unit)
		repeated := u.key && (kind == h264.NALUTypeSPS || kind == h264.NALUTypePPS)
		switch {
		case repeated, kind == h264.NALUTypeAccessUnitDelimiter:
		case kind == h264.NALUTypeSPS:
			u.data = appendAnnexB(u.data, withPixelAspect(unit, t.aspect))
		default:
			u.data = appendAnnexB(u.data, unit)
		}
	}
	return u, nil
}

func (t *h264Track) describe() bridge.Track {
	return bridge.Track{
		Kind: bridge.Video, Codec: "h264", Config: t.config,
		Width: t.parsed.Width(), Height: t.parsed.Height(), FrameDuration: t.frameDuration,
	}
}

func (t *h264Track) split(frame []byte) ([][]byte, error) {
	if t.lengthSize == 0 {
		return splitAnnexB(frame), nil
	}
	var units [][]byte
	for rest := frame; len(rest) > t.lengthSize; {
		size := uint64(0)
		for _, b := range rest[:t.lengthSize] {
			size = size<<8 | uint64(b)
		}
		if rest = rest[t.lengthSize:]; size > uint64(len(rest)) {
			// Some muxers pair an avcC record with Annex B frames.
			if bytes.HasPrefix(frame, startCode) || bytes.HasPrefix(frame, startCode[1:]) {
				return splitAnnexB(frame), nil
			}
			return nil, fmt.Errorf("%w: a NAL unit claims %d bytes, and %d are left", errDamagedFrame, size, len(rest))
		}
		if size > 0 {
			units, rest = append(units, rest[:size]), rest[size:]
		}
	}
	return units, nil
}

func naluType(unit []byte) h264.NALUType { return h264.NALUType(unit[0] & 0x1F) }

func appendAnnexB(b []byte, units ...[]byte) []byte {
	for _, unit := range units {
		b = append(append(b, startCode...), unit...)
	}
	return b
}

func splitAnnexB(b []byte) [][]byte { return slices.Collect(annexb.Units(b)) }
