package transcode

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
)

// rendition is one of the smaller pictures in the settings.
type rendition struct {
	config.Rendition
	target *encoding
}

// addRenditions gives each rendition an encoding, and returns them from the largest to the
// smallest.
func (o *output) addRenditions(settings []config.Rendition) (renditions []rendition) {
	// A box with only a width is compared as if the picture were 16:9.
	height := func(s config.Size) int { return min(cmp.Or(s.Height, maxSide), cmp.Or(s.Width*9/16, maxSide)) }
	larger := func(a, b config.Rendition) int { return height(b.Size) - height(a.Size) }
	for _, r := range slices.SortedStableFunc(slices.Values(settings), larger) {
		target := o.addEncoding(bridge.Video)
		o.renditions, renditions = append(o.renditions, target), append(renditions, rendition{r, target})
	}
	return renditions
}

// IsActive reports whether the named rendition is being made at its own size.
func (t *Transcoder) IsActive(name string) (active bool) {
	if i := slices.IndexFunc(t.renditions, func(r rendition) bool { return r.Name() == name }); i >= 0 {
		e := t.renditions[i].target
		t.out.update(func() { active = (e.present || e.awaited) && !e.redundant && !e.down })
	}
	return active
}

var errShed = errors.New("the rendition has been shed")

// renditionStage encodes the shared pictures at the size of a rendition.
type renditionStage struct {
	t *Transcoder
	rendition
	queue *pictureQueue
	// redundant belongs to the bus, which then queues no pictures.
	redundant bool

	mu   sync.Mutex
	shed bool
	stop context.CancelCauseFunc // of the engine, if one has been started
}

// settings returns the video settings of the rendition, for pictures of a format.
func (r *renditionStage) settings(f *pictureFormat) config.Video {
	settings := r.t.settings.Video
	settings.Size, settings.Bitrate = r.Size, r.Bitrate
	if plan := (pictureInfo{format: f}).plan(settings, nil); plan.zoomFactor() >= 1 {
		settings.Size = config.Size{}
	}
	return settings
}

func (r *renditionStage) run(parent context.Context, a *attempt) error {
	first, err := r.queue.takeFirst(parent, a.format)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancelCause(parent)
	defer stop(nil)
	r.mu.Lock()
	r.stop = stop
	r.mu.Unlock()
	err = r.t.encodePictures(ctx, a, pictureInput{queue: r.queue, first: first}, r.target, r.settings(first.format))
	if errors.Is(context.Cause(ctx), errShed) {
		r.t.out.setDown(r.target) // Its last frames may have brought it back.
		return errRestart
	}
	return err
}

// stopEngine ends the engine, if one runs. The stage then waits for pictures.
func (r *renditionStage) stopEngine() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.stop != nil {
		r.stop(errRestart)
	}
}

func (r *renditionStage) isShed() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.shed
}

// setShed stops the rendition's engine and its pictures, or lets them start again.
func (r *renditionStage) setShed(shed bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.shed = shed
	r.queue.restart()
	if shed {
		r.t.out.setDown(r.target)
		if r.stop != nil {
			r.stop(errShed)
		}
	}
}
