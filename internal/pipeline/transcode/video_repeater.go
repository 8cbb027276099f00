package transcode

import (
	"context"
	"io"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/nut"
)

const (
	// repeatPeriod is short enough to put a frame into every HLS part.
	repeatPeriod = 200 * time.Millisecond
	// Repeats begin once the decoder has put out nothing for repeatAfter. From then on, the
	// stream's position is checked every repeatPoll.
	repeatAfter = repeatPeriod + 100*time.Millisecond
	repeatPoll  = 40 * time.Millisecond
	// A gap longer than maxBackfill is not filled. It is an outage, or more than a slow
	// encoder could catch up with.
	maxBackfill = 4 * time.Second
	// maxRepeatLag bounds how far repeats stay behind the stream's position to allow for late
	// pictures.
	maxRepeatLag = 5 * time.Second
)

// repeater is a packetReader of decoded pictures that fills the gaps between them with
// repeats. It makes one only when it is read, so a slow encoder gets fewer.
type repeater struct {
	format   *bridge.Format
	pictures <-chan nut.Frame
	// position returns the stream's current time, or false if the stream has stopped.
	position func() (time.Duration, bool)
	// enabled, if not nil, reports whether to fill gaps now.
	enabled func() bool

	shown  []byte        // the picture that is repeated
	last   time.Duration // the time of the latest packet
	begun  bool
	next   *nut.Frame // a picture that waits for the gap before it to be filled
	cameAt time.Time  // when the latest picture arrived
	// lateRun counts the pictures in close succession that came after a repeat had taken
	// their time.
	lateRun int
	lag     time.Duration
}

// Read returns the next picture or repeat, or io.EOF once there are no more pictures.
func (r *repeater) Read(ctx context.Context) (bridge.Batch, error) {
	at, data, err := r.read(ctx)
	if err != nil {
		return bridge.Batch{}, err
	}
	return bridge.Batch{Format: r.format, Packets: []*bridge.Packet{{Track: engineTrack, Time: at, Key: true, Data: data}}}, nil
}

// read is Read, for a caller that needs no packet.
func (r *repeater) read(ctx context.Context) (at time.Duration, data []byte, err error) {
	fills := func() bool { return r.enabled == nil || r.enabled() }
	for r.next == nil {
		poll := gapPoll
		if fills() {
			if at, due := r.nextRepeat(); due && len(r.pictures) == 0 {
				return r.emit(at)
			}
			poll = repeatPoll
		}
		select {
		case picture, ok := <-r.pictures:
			if !ok {
				return 0, nil, io.EOF
			}
			r.take(picture)
		case <-time.After(poll):
		case <-ctx.Done():
			return 0, nil, ctx.Err()
		}
	}
	if gap := r.next.Time - r.last; r.begun && gap > maxPictureStep && gap <= maxBackfill && fills() {
		return r.emit(r.last + repeatPeriod)
	}
	at = r.next.Time
	r.shown, r.next = r.next.Data, nil
	return r.emit(at)
}

// Close does nothing.
func (*repeater) Close() {}

// take queues a picture for its own time or, if that has passed, shows it in the next
// repeat. Several late pictures in a row mean that the video lags the audio, so later
// repeats are delayed by as much.
func (r *repeater) take(picture nut.Frame) {
	const motion = 3 // pictures
	late := picture.Time <= r.last
	if !late || time.Since(r.cameAt) >= repeatAfter {
		r.lateRun = 0
	}
	r.cameAt = time.Now()
	if !late {
		r.next = &picture
		return
	}
	r.shown = picture.Data
	r.lateRun++
	if r.lateRun == motion {
		r.lag = min(r.lag+r.last-picture.Time+repeatPeriod, maxRepeatLag)
	}
}

func (r *repeater) nextRepeat() (at time.Duration, due bool) {
	now, moving := r.position()
	now, at = now-r.lag, r.last+repeatPeriod
	if now-r.last > maxBackfill {
		at = now
	}
	return at, moving && at <= now && (r.lateRun > 0 || time.Since(r.cameAt) >= repeatAfter)
}

func (r *repeater) emit(at time.Duration) (time.Duration, []byte, error) {
	r.begun, r.last = true, at.Truncate(time.Millisecond)
	return r.last, r.shown, nil
}
