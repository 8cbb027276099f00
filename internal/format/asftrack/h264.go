package asftrack

import (
	"bytes"
	"errors"
	"slices"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/avc"
)

var (
	errNoParameterSets = errors.New("the H.264 has no SPS and PPS, neither in its configuration nor in its frames so far")
	errNoUnits         = errors.New("the H.264 has no start code; frames with lengths need an avcC record as the track's configuration")
)

// plainH264 brings a plain H.264 track into the form that FFmpeg writes to ASF: Annex B,
// with the parameter sets in the header.
type plainH264 struct {
	lengthSize int // of the prefix of each NAL unit from the source, or zero for Annex B
	sets       avc.ParameterSets
	// config holds the parameter sets for the header, or is nil until there are any.
	config    []byte
	configSPS []byte
	// unsent holds parameter sets that came in a packet with no picture. They go in front
	// of the next one.
	unsent []byte
	times  dtsGenerator
}

func newPlainH264(config []byte) *plainH264 {
	sets, lengthSize := avc.ParseConfig(config)
	v := &plainH264{lengthSize: lengthSize}
	v.learn(sets)
	return v
}

// learn keeps the parameter sets among units, and reports whether there were any. Only a
// new SPS changes config, since that restarts decoders and begins a new recording.
func (v *plainH264) learn(units [][]byte) bool {
	isSet := func(unit []byte) bool {
		return avc.Type(unit) == h264.NALUTypeSPS || avc.Type(unit) == h264.NALUTypePPS
	}
	var sets [][]byte
	for _, unit := range units {
		if isSet(unit) {
			sets = append(sets, bytes.Clone(unit)) // a plugin may change the packet
		}
	}
	if v.sets.Update(sets) && v.sets.Complete() && !bytes.Equal(v.configSPS, v.sets.SPS) {
		v.config, v.configSPS = v.joinSets(), v.sets.SPS
		v.times.depth, _ = avc.ReorderDepth(&v.sets.Parsed)
		v.times.restart()
	}
	return len(sets) > 0
}

func (v *plainH264) joinSets() []byte {
	return avc.AppendAnnexB(avc.AppendAnnexB(nil, v.sets.SPS), v.sets.PPS...)
}

// convert changes p in place, and reports whether it holds a picture that can be decoded.
func (v *plainH264) convert(p *bridge.Packet) (bool, error) {
	units, err := avc.Split(p.Data, v.lengthSize)
	if err != nil {
		return false, err
	}
	if len(units) == 0 && len(p.Data) > 0 {
		return false, errNoUnits
	}
	hasSets, first := v.learn(units), slices.IndexFunc(units, avc.IsSlice)
	if v.config == nil {
		return false, nil
	}
	if first < 0 {
		if hasSets {
			v.unsent = v.joinSets()
		}
		return false, nil
	}
	if v.lengthSize > 0 || v.unsent != nil {
		data := make([]byte, 0, len(v.unsent)+len(p.Data)+avc.StartCodeSize*len(units))
		p.Data, v.unsent = avc.AppendAnnexB(append(data, v.unsent...), units...), nil
	}
	if p.Splice {
		v.times.restart()
	}
	p.Key = p.Key || avc.Type(units[first]) == h264.NALUTypeIDR
	p.Extensions = ptsOffsetExtension(p.Time, v.times.dts(p.Time))
	return true, nil
}
