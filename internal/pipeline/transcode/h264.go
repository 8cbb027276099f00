package transcode

import (
	"errors"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/avc"
)

// h264Track converts H.264 to the output's form, which is Annex B with the parameter sets
// before each keyframe. A player can then start at any keyframe, and follow a change of
// size.
type h264Track struct {
	bitrate       int // the most that the encoder may use; zero for passthrough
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

// configure takes the codec's configuration, as Annex B or as an avcC record.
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

// setAspect writes the pixel aspect ratio into the SPS from now on. RTSP and HLS players
// have no other way to learn it.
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
		Kind: bridge.Video, Codec: "h264", Config: t.config, Bitrate: t.bitrate,
		Width: t.sets.Parsed.Width(), Height: t.sets.Parsed.Height(), FrameDuration: t.frameDuration,
	}
}
