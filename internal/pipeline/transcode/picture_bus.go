package transcode

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/nut"
	"github.com/wmbridge/wmbridge/plugins"
)

// PictureFilter sees each decoded picture before any encoder does. A *plugins.Set is one.
type PictureFilter interface {
	// FilterFrame returns in.Data, or spare with a changed picture in it, or nil to drop
	// the picture.
	FilterFrame(in plugins.Frame, spare []byte) []byte
	EndFrames()
}

// mainEncoderPatience is how long the decoder waits for a main encoder that takes nothing.
// After that the renditions go on without it.
const mainEncoderPatience = 300 * time.Millisecond

// pictureBus hands the pictures of one decoder to the encoders of one broadcast:
//
//	                                       ┌▶ queue ▶ main encoder
//	decoder ▶ repeater ▶ picture filter ▶ ─┼▶ queue ▶ an encoder for each rendition
//	                                       └▶ queue ▶ WMV encoder
//
// The decoder waits for the main encoder, so an overload is dealt with before the pictures
// are decoded. It waits for no other. Only the decoder's stage calls the bus.
type pictureBus struct {
	t    *Transcoder
	pool picturePool
	// formats has no packets. It tells the encoders' stages when to start an engine.
	formats    *bridge.Stream
	main       *pictureQueue
	wmv        *wmvStage // nil without Windows Media
	renditions []*renditionStage
	shedder    shedder
	overruns   overrunLog // of the main encoder

	format  *pictureFormat // nil before the first picture
	spare   []byte         // for the filter's result
	gop     int64          // the number of the latest picture's GOP
	flowing time.Time      // when the first picture was decoded

	mu   sync.Mutex
	next time.Duration // the earliest time that the next picture can have
}

func newPictureBus(t *Transcoder) *pictureBus {
	b := &pictureBus{t: t, pool: newPicturePool(), formats: bridge.NewStream(nil), main: newPictureQueue(len(t.renditions) > 0)}
	for _, r := range t.renditions {
		b.renditions = append(b.renditions, &renditionStage{t: t, rendition: r, queue: newPictureQueue(true)})
	}
	if v := t.windowsMedia; v != nil {
		b.wmv = &wmvStage{t: t, target: v.ownVideo, queue: newPictureQueue(false)}
	}
	b.shedder, b.overruns = shedder{t: t, renditions: b.renditions}, overrunLog{t: t}
	return b
}

// encoders returns the stages that read the bus. They are finished once decoded is closed.
func (b *pictureBus) encoders(decoded <-chan struct{}) []stage {
	stages := []stage{b.mainEncoder()}
	for _, r := range b.renditions {
		stages = append(stages, stage{name: r.Name() + " encoder", run: r.run, giveUp: func() { b.t.out.setDown(r.target) }})
	}
	if b.wmv != nil {
		stages = append(stages, stage{name: "WMV encoder", run: b.wmv.run, giveUp: b.t.withdrawing(b.wmv.target)})
	}
	for i := range stages {
		stages[i].in, stages[i].finished = b.formats, decoded
	}
	return stages
}

func (b *pictureBus) mainEncoder() stage {
	target := b.t.out.main[bridge.Video]
	return stage{name: "video encoder", giveUp: b.t.withdrawing(target), run: func(ctx context.Context, a *attempt) error {
		first, err := b.main.takeFirst(ctx, a.format)
		if err != nil {
			return err
		}
		return b.t.encodePictures(ctx, a, pictureInput{queue: b.main, first: first}, target, b.t.settings.Video)
	}}
}

// resumeAt returns the earliest time after all pictures so far.
func (b *pictureBus) resumeAt() time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	return max(b.next, b.t.out.resumeAt(bridge.Video))
}

// publish filters a picture, and queues the result for each encoder. The caller keeps its
// reference to decoded.
func (b *pictureBus) publish(ctx context.Context, shape pictureShape, at time.Duration, decoded *pictureBuffer) {
	at = at.Round(time.Millisecond) // as the engines will
	if at < b.resumeAt() {
		return
	}
	b.mu.Lock()
	b.next = at + time.Millisecond
	b.mu.Unlock()
	buffer := b.filter(shape, at, decoded)
	if buffer == nil {
		// A filter may drop every picture, and players must not wait for one for ever.
		if b.flowing.IsZero() {
			b.flowing = time.Now()
		} else if !b.t.file && b.format == nil && time.Since(b.flowing) > maxFilterWait {
			b.t.out.stopAwaiting(bridge.Video)
		}
		return
	}
	defer buffer.release()
	isFirst := b.format == nil || b.format.pictureShape != shape
	if isFirst {
		b.setFormat(shape, at)
	}
	gop := gopNumber(at-b.format.gopOrigin, b.t.settings.Video.KeyframeInterval)
	p := &picture{pictureInfo{format: b.format, Time: at, startsGOP: isFirst || gop != b.gop, arrived: time.Now()}, buffer}
	b.gop = gop
	b.distribute(ctx, p)
}

// filter returns a new reference to the filtered picture, or nil if it is dropped.
func (b *pictureBus) filter(shape pictureShape, at time.Duration, decoded *pictureBuffer) *pictureBuffer {
	result := decoded.Data
	if b.t.pictureFilter != nil {
		if len(b.spare) != len(decoded.Data) {
			b.spare = b.pool.get(len(decoded.Data))
		}
		result = b.t.pictureFilter.FilterFrame(plugins.Frame{
			Width: shape.width, Height: shape.height, AspectX: shape.pixelX, AspectY: shape.pixelY,
			Time: at, Duration: shape.frameDuration, Data: decoded.Data,
		}, b.spare)
	}
	switch {
	case result == nil:
		return nil
	case sameBuffer(result, decoded.Data):
		decoded.retain()
		return decoded
	}
	b.spare = nil
	return b.pool.adopt(result)
}

func sameBuffer(a, b []byte) bool { return &a[0] == &b[0] }

func (b *pictureBus) setFormat(shape pictureShape, at time.Duration) {
	serial := 0
	if b.format != nil {
		serial = b.format.serial + 1
	}
	b.format = &pictureFormat{serial: serial, pictureShape: shape, gopOrigin: at}
	b.markRedundant()
	b.main.expectEngine()
	b.formats.SetFormat(b.format.asFormat())
}

// markRedundant finds the renditions that would come out at the size of the main picture or
// of a smaller rendition, since none is scaled up.
func (b *pictureBus) markRedundant() {
	first, video := pictureInfo{format: b.format}, b.t.settings.Video
	mainPlan := first.plan(video, nil)
	sizes := map[config.Size]bool{mainPlan.outputSize(): true}
	for _, r := range slices.Backward(b.renditions) {
		plan := first.plan(r.settings(b.format), nil)
		size := plan.outputSize()
		r.redundant = sizes[size]
		sizes[size] = true
		b.t.out.setRedundant(r.target, r.redundant)
		if r.redundant {
			r.stopEngine() // No picture of this format will come to end it.
		}
	}
}

func (b *pictureBus) distribute(ctx context.Context, p *picture) {
	patience := mainEncoderPatience
	if b.t.file {
		patience, p.arrived = 0, time.Time{} // A file's pictures are never too old.
	}
	b.main.awaitRoom(ctx, patience)
	if b.main.put(p) && b.main.isMoving() {
		b.overruns.note("video encoder", maxLag)
	}
	b.overruns.expire("video encoder")
	if b.wmv != nil && b.wmv.queue.put(p) && b.wmv.queue.isMoving() {
		b.shedder.shedOne()
	}
	for _, r := range b.renditions {
		if r.redundant || r.isShed() || !r.queue.put(p) {
			continue
		}
		if r.queue.isMoving() {
			b.shedder.shed(r)
		} else {
			b.t.out.setDown(r.target) // Its engine is starting, has hung or has failed.
		}
	}
	if len(b.renditions) > 0 {
		b.shedder.observe(b.t.out.behind(bridge.Video, p.Time))
	}
}

// end lets the encoders finish.
func (b *pictureBus) end() {
	b.main.end()
	for _, r := range b.renditions {
		r.queue.end()
	}
	if b.wmv != nil {
		b.wmv.queue.end()
	}
	if b.t.pictureFilter != nil {
		b.t.pictureFilter.EndFrames()
	}
}

// encodePictures encodes the pictures of one format as H.264.
func (t *Transcoder) encodePictures(ctx context.Context, a *attempt, input pictureInput, target *encoding, settings config.Video) error {
	engine, encoder, err := t.engines.FindH264(ctx, t.settings.Engine, settings.Encoder)
	if err != nil {
		return err
	}
	settings.Encoder = encoder
	plan, origin := input.first.plan(settings, engine), input.first.Time
	plan.live = !t.file
	input.rate, input.stamp = 1000, func(at time.Duration) (int64, bool) { return (at - origin + engineClockStart).Milliseconds(), true }
	return t.runEngine(ctx, a, job{
		engine: engine, origin: origin, args: plan.args(), pictures: &input,
		output: t.h264Publisher(a, target, &plan),
	})
}

// shapeOf returns the shape of the pictures that a decoder puts out.
func shapeOf(stream nut.Stream, size int) (pictureShape, error) {
	s := pictureShape{width: stream.Width, height: stream.Height}
	if stream.AspectX != stream.AspectY && stream.AspectX > 0 && stream.AspectY > 0 {
		s.pixelX, s.pixelY = stream.AspectX, stream.AspectY
	}
	if size == 0 || s.width%2 != 0 || s.height%2 != 0 || s.width*s.height*rawBitsPerPixel/8 != size {
		return s, fmt.Errorf("the engine put out %d bytes, which are no picture of %dx%d", size, s.width, s.height)
	}
	return s, nil
}
