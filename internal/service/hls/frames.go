package hls

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
)

const (
	// A rendition's part waits for frames until none has come for renditionGrace. That is
	// less than a low-latency player has buffered.
	renditionGrace = 500 * time.Millisecond
	// A rendition is read only when the main variant has a part, which may be seconds apart.
	maxRenditionLag = 10 * time.Second
)

// frame is a video frame of a rendition, on the point's timeline.
type frame struct {
	sample
	layout *layout
}

// frameQueue reads a rendition's video as far as the cuts of the main variant need it.
type frameQueue struct {
	open      module.Opener
	rendition string
	// maxWait is how far the rendition may fall behind the main variant (6.2.4).
	maxWait time.Duration
	// needsKey means that frames have been left out, so the next to be taken is a keyframe.
	needsKey bool

	reader *bridge.Reader // nil while the rendition can't be read
	format *bridge.Format
	layout *layout // nil if the format's video is unreadable
	clock  decodingClock

	frames  []frame
	bytes   int
	latest  time.Duration // the greatest position so far
	arrived time.Time     // when the latest frame was published
}

func (q *frameQueue) close() {
	if q.reader != nil {
		q.reader.Close()
		q.reader = nil
	}
}

// reset forgets the stream and all that was read from it.
func (q *frameQueue) reset() {
	q.close()
	*q = frameQueue{open: q.open, rendition: q.rendition, maxWait: q.maxWait, needsKey: true}
}

// take returns the frames that belong in c, after a limited wait for them. Frames that came
// too late for their own part are among them, unless a keyframe makes them needless.
func (q *frameQueue) take(ctx context.Context, c cut) []frame {
	if c.first && !c.configured {
		q.reset()
	} else if c.first && q.reader == nil {
		q.reset()
		q.subscribe(ctx, c)
	}
	from := c.start - c.offset - maxSkew
	if c.first && c.video.keyed {
		from = c.video.opensAt - sameInstant
	}
	q.dropBefore(from)
	for c.layout.hasVideo() && q.wantsMore(c) && ctx.Err() == nil {
		q.read(ctx, q.deadline(c))
		q.dropBefore(from)
	}
	taken := q.shift(func(f frame) bool { return f.position() <= c.video.through })
	for q.needsKey && len(taken) > 0 && !taken[0].key {
		taken = taken[1:]
	}
	q.needsKey = q.needsKey && len(taken) == 0
	return taken
}

// subscribe opens the rendition. If that fails, it is tried again at the next segment.
func (q *frameQueue) subscribe(ctx context.Context, c cut) {
	ctx, cancel := context.WithDeadline(ctx, c.at.Add(renditionGrace))
	defer cancel()
	v, options := module.Transcoded, readerOptions
	v.Rendition, options.MaxLag = q.rendition, maxRenditionLag
	stream, err := q.open(ctx, v)
	if err != nil {
		return
	}
	q.reader, _ = stream.Subscribe(options) // It is nil if the stream is off the air.
}

// wantsMore reports whether frames of c may be left to read, and are worth the wait.
func (q *frameQueue) wantsMore(c cut) bool {
	switch {
	case q.reader == nil || q.latest > c.video.through || len(q.frames) >= maxHeldSamples || q.bytes >= maxHeldBytes:
		return false
	case q.reader.Unread() > 0:
		return true
	}
	return q.latest < c.video.latest-sameInstant && time.Now().Before(q.deadline(c))
}

// deadline is when c goes out with the frames that it has. An encoder that is only slow gets
// longer than one that has stopped.
func (q *frameQueue) deadline(c cut) time.Time {
	return c.at.Add(min(max(q.arrived.Sub(c.at), 0)+renditionGrace, q.maxWait))
}

// read queues the frames of the next batch, if that is there or comes by the deadline.
func (q *frameQueue) read(ctx context.Context, deadline time.Time) {
	ctx, cancel := context.WithDeadline(ctx, later(deadline, time.Now().Add(tick)))
	defer cancel()
	batch, err := q.reader.Read(ctx)
	if err != nil {
		if !errors.Is(err, ctx.Err()) {
			q.close()
		}
		return
	}
	if batch.Format != q.format {
		q.setFormat(batch.Format)
	}
	for _, p := range batch.Packets {
		if q.layout == nil || !q.layout.hasVideo() || p.Track != q.layout.video.ID || len(p.Data) == 0 {
			continue
		}
		f := frame{sample{video: true, key: p.Key, pts: p.Time, dts: q.clock.next(p, q.layout.reorder), data: p.Data}, q.layout}
		q.frames, q.bytes = append(q.frames, f), q.bytes+len(f.data)
		q.latest, q.arrived = max(q.latest, f.position()), p.Arrived()
	}
}

func (q *frameQueue) setFormat(f *bridge.Format) {
	l, _ := newLayout(f) // With no layout there are no frames, and the main video stands in.
	if l == nil || q.layout == nil || !l.video.Compatible(q.layout.video) {
		q.clock = decodingClock{}
	}
	q.format, q.layout = f, l
}

func (q *frameQueue) dropBefore(position time.Duration) {
	if dropped := q.shift(func(f frame) bool { return f.position() < position }); len(dropped) > 0 {
		q.needsKey = true
	}
}

// shift removes and returns the frames at the head of the queue for which matches is true.
func (q *frameQueue) shift(matches func(frame) bool) []frame {
	n := 0
	for ; n < len(q.frames) && matches(q.frames[n]); n++ {
		q.bytes -= len(q.frames[n].data)
	}
	head := slices.Clone(q.frames[:n])
	q.frames = slices.Delete(q.frames, 0, n)
	return head
}
