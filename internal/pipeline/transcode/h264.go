package transcode

import (
	"errors"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/avc"
)

// h264Track brings H.264 into the output's form: Annex B, with the parameter
// sets in front of each keyframe, so that a player can start at any, and follow
// a change of size.
type h264Track struct {
	frameDuration time.Duration
	aspect        pixelAspect // to write into the SPS

	lengthSize int // of each NAL unit's prefix, or zero for Annex B
	sets       avc.ParameterSets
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
	var sets [][]byte
	sets, t.lengthSize = avc.ParseConfig(config)
	t.takeParameterSets(sets)
}

// takeParameterSets keeps the parameter sets among units.
func (t *h264Track) takeParameterSets(units [][]byte) {
	if t.sets.Update(units) {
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
	if t.sets.Complete() {
		t.config = avc.AppendAnnexB(avc.AppendAnnexB(nil, withPixelAspect(t.sets.SPS, t.aspect)), t.sets.PPS...)
	}
}

// unit converts one frame. It returns nil for one that holds no picture.
func (t *h264Track) unit(frame []byte, key bool) (*accessUnit, error) {
	units, err := avc.Split(frame, t.lengthSize)
	if err != nil {
		return nil, err
	}
	u := &accessUnit{key: key}
	for _, unit := range units {
		if avc.IsSlice(unit) && u.slice == nil {
			u.slice, u.key = unit, key || avc.Type(unit) == h264.NALUTypeIDR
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
	u.data = make([]byte, 0, len(t.config)+len(frame)+avc.StartCodeSize*len(units))
	if u.key {
		u.data = append(u.data, t.config...)
	}
	for _, unit := range units {
		kind := avc.Type(unit)
		repeated := u.key && (kind == h264.NALUTypeSPS || kind == h264.NALUTypePPS)
		switch {
		case repeated, kind == h264.NALUTypeAccessUnitDelimiter:
		case kind == h264.NALUTypeSPS:
			u.data = avc.AppendAnnexB(u.data, withPixelAspect(unit, t.aspect))
		default:
			u.data = avc.AppendAnnexB(u.data, unit)
		}
	}
	return u, nil
}

func (t *h264Track) describe() bridge.Track {
	return bridge.Track{
		Kind: bridge.Video, Codec: "h264", Config: t.config,
		Width: t.sets.Parsed.Width(), Height: t.sets.Parsed.Height(), FrameDuration: t.frameDuration,
	}
}
