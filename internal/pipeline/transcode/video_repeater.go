package transcode

import (
	"context"
	"io"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/nut"
)

const (
	// repeatPeriod puts a picture into even the shortest part of HLS.
	repeatPeriod = 200 * time.Millisecond
	// Repeats begin once the decoder has put out nothing for repeatAfter, and from then
	// on the programme's position is looked at every repeatPoll.
	repeatAfter = repeatPeriod + 100*time.Millisecond
	repeatPoll  = 40 * time.Millisecond
	// A longer stretch with no picture is an outage, or more than a slow encoder can
	// make up, and is not filled.
	maxBackfill = 4 * time.Second
	// maxRepeatLag bounds how far repeats stay behind the programme for late pictures.
	maxRepeatLag = 5 * time.Second
)

// repeater is a packetReader of decoded pictures that fills the gaps between them with
// repeats. It makes one only when it is read, so a slow encoder gets fewer.
type repeater struct {
	format   *bridge.Format
	pictures <-chan nut.Frame
	// position returns how far the programme has got, or false if it stands still.
	position func() (time.Duration, bool)

	shown  []byte        // the picture that is repeated
	last   time.Duration // the time of the latest packet
	begun  bool
	next   *nut.Frame // a picture that waits for the gap before it to be filled
	cameAt time.Time  // when the latest picture did
	// lateRun counts the pictures in close succession whose time the repeats had passed.
	lateRun int
	lag     time.Duration
}

// Read returns the next picture or repeat, or io.EOF once there are no more pictures.
func (r *repeater) Read(ctx context.Context) (bridge.Batch, error) {
	for r.next == nil {
		if at, due := r.nextRepeat(); due && len(r.pictures) == 0 {
			return r.emit(at), nil
		}
		select {
		case picture, ok := <-r.pictures:
			if !ok {
				return bridge.Batch{}, io.EOF
			}
			r.take(picture)
		case <-time.After(repeatPoll):
		case <-ctx.Done():
			return bridge.Batch{}, ctx.Err()
		}
	}
	if gap := r.next.Time - r.last; r.begun && gap > maxPictureStep && gap <= maxBackfill {
		return r.emit(r.last + repeatPeriod), nil
	}
	at := r.next.Time
	r.shown, r.next = r.next.Data, nil
	return r.emit(at), nil
}

// Close does nothing.
func (*repeater) Close() {}

// take queues a picture for its own time or, if that has passed, shows it in the next
// repeat. A run of late ones is motion that lags the sound, so later repeats lag as much.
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
	if r.lateRun++; r.lateRun == motion {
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

func (r *repeater) emit(at time.Duration) bridge.Batch {
	r.begun, r.last = true, at.Truncate(time.Millisecond)
	return bridge.Batch{Format: r.format, Packets: []*bridge.Packet{{Track: laneTrack, Time: r.last, Key: true, Data: r.shown}}}
}
