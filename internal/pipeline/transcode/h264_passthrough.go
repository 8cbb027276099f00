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

// damageLogInterval is the least time between log messages about damaged frames.
const damageLogInterval = time.Minute

// passVideo passes the source's H.264 through without encoding it again.
func (t *Transcoder) passVideo(ctx context.Context, a *attempt) error {
	header, headerErr := asftrack.Header(a.format)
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
	var logged time.Time
	for {
		p, err := a.next(ctx)
		if err != nil {
			return err
		}
		if p.Key && headerErr == nil {
			track.setAspect(statedAspect(header, p))
		}
		order.timesArePTS = order.timesArePTS || asftrack.HasExactPTS(p)
		unit, err := track.unit(p.Data, p.Key)
		if errors.Is(err, avc.ErrDamaged) && begun {
			// Players conceal a missing frame. A restart would find the same frame in the
			// cache, and lose everything up to the next keyframe.
			if time.Since(logged) > damageLogInterval {
				logged = time.Now()
				t.log.Warn("a damaged frame is left out", "error", err)
			}
			continue
		} else if err != nil {
			return err
		}
		// After a restart, the cached keyframe may already have been published.
		begun = begun || unit != nil && unit.key && p.Time >= resume
		if begun && unit != nil {
			f := codedFrame{track: track.describe(), packet: &bridge.Packet{Time: p.Time, Key: unit.key, Data: unit.data}}
			publish(order.add(f, unit.slice, &track.sets.Parsed))
		}
	}
}

// statedAspect returns the pixel aspect ratio that the container states for a keyframe. That
// overrides the SPS, as it does for video that is encoded again.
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

// reorderer works out the PTS of H.264 with B-frames, which RTP needs. ASF has one timestamp
// for each frame, and FFmpeg writes the DTS there. The picture order count shows which frame
// is shown at which of those times.
type reorderer struct {
	group []codedFrame // a frame, and the later ones that are shown before it
	order int          // the latest picture order count
	depth int          // by how many frames the PTS lags the DTS
	// step is the time between frames, and previous is the time of the last frame.
	step, previous time.Duration
	// timesArePTS is set once the source's times are known to be the PTS. A time that goes
	// back shows that, since a DTS never does.
	timesArePTS bool
}

// add takes the next frame, and returns those whose time is now known.
func (r *reorderer) add(f codedFrame, slice []byte, sps *h264.SPS) []codedFrame {
	at := f.packet.Time
	r.timesArePTS = r.timesArePTS || r.group != nil && at < r.previous
	if step := at - r.previous; r.group != nil && step > 0 && (r.step == 0 || step < 2*r.step) {
		r.step = step
	}
	r.previous = at

	low, ok := orderCount(slice, sps)
	if !ok || r.timesArePTS || reorderDepth(sps) == 0 {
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

// flush assigns the group's times to its frames in presentation order, and returns them.
func (r *reorderer) flush() []codedFrame {
	group := r.group
	r.group = nil
	if r.timesArePTS {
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
	in.skipGolomb(3) // first_mb_in_slice, slice_type, pic_parameter_set_id
	if sps.SeparateColourPlaneFlag {
		in.read(2)
	}
	in.read(int(sps.Log2MaxFrameNumMinus4) + 4)
	if !sps.FrameMbsOnlyFlag && in.flag() {
		in.flag() // bottom_field_flag
	}
	if avc.Type(slice) == h264.NALUTypeIDR {
		in.skipGolomb(1) // idr_pic_id
	}
	low := in.read(int(sps.Log2MaxPicOrderCntLsbMinus4) + 4)
	return low, !in.failed
}
