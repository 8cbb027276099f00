package transcode

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/avc"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// damageQuiet is the time between complaints about damaged frames.
const damageQuiet = time.Minute

// passVideo puts out H.264 that the source has already encoded.
func (t *Transcoder) passVideo(ctx context.Context, a *attempt) error {
	header, err := asftrack.Header(a.format)
	if err != nil {
		return err
	}
	track := h264Track{frameDuration: a.track.FrameDuration}
	track.configure(a.track.Config)
	var order reorderer
	publish := func(frames []codedFrame) {
		for _, f := range frames {
			t.out.publish(f.track, f.packet)
			a.succeed()
		}
	}
	defer func() { publish(order.flush()) }()
	resume, begun := t.out.resumeAt(bridge.Video), false
	var complained time.Time
	for {
		p, err := a.next(ctx)
		if err != nil {
			return err
		}
		if p.Key {
			track.setAspect(statedAspect(header, p))
		}
		order.presentation = order.presentation || asftrack.HasExactPTS(p)
		unit, err := track.unit(p.Data, p.Key)
		if errors.Is(err, avc.ErrDamaged) && begun {
			// Players conceal a missing frame. A restart would meet this one again
			// among the cached, and lose all up to the next keyframe.
			if time.Since(complained) > damageQuiet {
				complained = time.Now()
				t.log.Warn("a damaged frame is left out", "error", err)
			}
			continue
		} else if err != nil {
			return err
		}
		// After a failure the cached keyframe may be one that has been put out.
		if begun = begun || unit != nil && unit.key && p.Time >= resume; begun && unit != nil {
			f := codedFrame{track: track.describe(), packet: &bridge.Packet{Time: p.Time, Key: unit.key, Data: unit.data}}
			publish(order.add(f, unit.slice, &track.sets.Parsed))
		}
	}
}

// statedAspect returns the shape of a keyframe's pixels by the container, whose word
// beats the SPS here as it does in video that is encoded anew.
func statedAspect(header *asf.Header, key *bridge.Packet) pixelAspect {
	var stated videoPlan
	stated.inspect(header, key)
	return newPixelAspect(stated.pixelX, stated.pixelY)
}

// maxGroup bounds the frames that wait to be put in order.
const maxGroup = avc.MaxReorderDepth + 1

type codedFrame struct {
	track  bridge.Track
	packet *bridge.Packet
	order  int // its picture order count
}

// reorderer gives H.264 with B-frames the presentation times that RTP needs.
// ASF has one time a frame, and FFmpeg for one fills it with the decoding time.
// The picture order count shows which frame is due at which of those times.
type reorderer struct {
	group []codedFrame // a frame, and those behind it that are shown before it
	order int          // the latest picture order count
	depth int          // how many frames the presentation lags the decoding
	// step is the time between frames, and previous that of the last one.
	step, previous time.Duration
	// presentation is set once the source's times have gone back, as only
	// presentation times do.
	presentation bool
}

// add takes the next frame, and returns those whose time is now known.
func (r *reorderer) add(f codedFrame, slice []byte, sps *h264.SPS) []codedFrame {
	at := f.packet.Time
	r.presentation = r.presentation || r.group != nil && at < r.previous
	if step := at - r.previous; r.group != nil && step > 0 && (r.step == 0 || step < 2*r.step) {
		r.step = step
	}
	r.previous = at

	low, ok := orderCount(slice, sps)
	if !ok || r.presentation || reorderDepth(sps) == 0 {
		return append(r.flush(), f)
	}
	// H.264 8.2.1.1: the count wraps, and is the value nearest to the last.
	idr, span := avc.Type(slice) == h264.NALUTypeIDR, 1<<(sps.Log2MaxPicOrderCntLsbMinus4+4)
	if idr {
		r.order = 0
	}
	r.order += (low-r.order+span/2)&(span-1) - span/2
	f.order = r.order

	var done []codedFrame
	if len(r.group) > 0 && (idr || f.order > r.group[0].order || len(r.group) == maxGroup) {
		done = r.flush()
	}
	r.depth = reorderDepth(sps)
	r.group = append(r.group, f)
	return done
}

// flush deals the group's times out in the order of presentation.
func (r *reorderer) flush() []codedFrame {
	group := r.group
	r.group = nil
	if r.presentation {
		return group
	}
	times := make([]time.Duration, len(group))
	for i, f := range group {
		times[i] = f.packet.Time
	}
	shown := slices.SortedStableFunc(slices.Values(group), func(a, b codedFrame) int { return cmp.Compare(a.order, b.order) })
	for i, f := range shown {
		f.packet.Time = times[i] + time.Duration(r.depth)*r.step
	}
	return group
}

// reorderDepth returns how many frames can come before one that is shown earlier.
func reorderDepth(sps *h264.SPS) int {
	const baseline = 66
	if depth, stated := avc.ReorderDepth(sps); stated || sps.ProfileIdc == baseline {
		return depth
	}
	return 1
}

// orderCount reads pic_order_cnt_lsb from a slice header (H.264 7.3.3).
func orderCount(slice []byte, sps *h264.SPS) (int, bool) {
	if sps.PicOrderCntType != 0 || sps.Log2MaxPicOrderCntLsbMinus4 > 12 || sps.Log2MaxFrameNumMinus4 > 12 {
		return 0, false
	}
	in := &bitReader{data: h264.EmulationPreventionRemove(slice[1:min(len(slice), 32)])}
	in.skipNumbers(3) // first_mb_in_slice, slice_type, pic_parameter_set_id
	if sps.SeparateColourPlaneFlag {
		in.read(2)
	}
	in.read(int(sps.Log2MaxFrameNumMinus4) + 4)
	if !sps.FrameMbsOnlyFlag && in.flag() {
		in.flag() // bottom_field_flag
	}
	if avc.Type(slice) == h264.NALUTypeIDR {
		in.skipNumbers(1) // idr_pic_id
	}
	low := in.read(int(sps.Log2MaxPicOrderCntLsbMinus4) + 4)
	return low, !in.failed
}
