package transcode

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

// Open waits up to openTimeout for all tracks, and then accepts those that are ready. The
// timeout allows for compiling the embedded engine.
const openTimeout = 45 * time.Second

// ErrOff refuses a player of a point that is not transcoded.
var ErrOff = errors.New("this point is not transcoded (transcode.when is never): play it by mmsh, or add ?format=asf")

// Output returns the stream of the main variant, which may be off the air.
func (t *Transcoder) Output() *bridge.Stream { return t.out.stream }

// Streams returns the streams of the H.264 variants that exist so far.
func (t *Transcoder) Streams() (streams []*bridge.Stream) {
	for _, v := range t.out.allVariants() {
		if v != t.windowsMedia {
			streams = append(streams, v.stream)
		}
	}
	return streams
}

// Open starts what a variant needs, and waits until its stream can be described to a
// player. If it never can, the error says why. Close ends the wait with bridge.ErrOffAir.
func (t *Transcoder) Open(ctx context.Context, name Variant) (*bridge.Stream, error) {
	if err := t.checkName(name); err != nil {
		return nil, err
	} else if t.settings.When == config.WhenNever {
		return nil, ErrOff
	}
	v, err := t.variant(name)
	if err != nil {
		return nil, err
	}
	defer t.demand.want()()
	if demand := t.audioDemand[v.audio]; demand != nil {
		defer demand.want()()
	}
	t.takingOver.Wait()
	timeout := time.NewTimer(openTimeout)
	defer timeout.Stop()
	for patient := true; ; {
		in, inChanged := t.source.Format()
		out, outChanged := v.stream.Format()
		t.out.update(func() {
			if v.header != nil && !v.onAir {
				out = nil // It is from before a reload, and some players stop when the header changes.
			}
		})
		switch {
		case in == nil:
			return nil, bridge.ErrOffAir
		case out != nil && len(out.Tracks) > 0 && (!out.Partial || !patient):
			return v.stream, nil
		case out != nil && !out.Partial:
			return nil, fmt.Errorf("nothing to play: %s", t.out.whyEmpty())
		case !patient:
			return nil, fmt.Errorf("the transcoder has put out nothing for %v", openTimeout)
		}
		select {
		case <-inChanged:
		case <-outChanged:
		case <-t.done:
			return nil, bridge.ErrOffAir
		case <-timeout.C:
			patient = false
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// variant returns the variant with a valid name. The first call for that name adds it.
func (t *Transcoder) variant(name Variant) (*variant, error) {
	if name.Audio == t.settings.Audio.Codec {
		name.Audio = ""
	}
	t.adding.Lock()
	defer t.adding.Unlock()
	variants := t.out.allVariants()
	if i := slices.IndexFunc(variants, func(v *variant) bool { return v.name == name }); i >= 0 {
		return variants[i], nil
	}
	if t.frozen {
		return nil, bridge.ErrOffAir
	}
	return t.addVariant(name, bridge.NewStream(t.log)), nil
}

func (t *Transcoder) checkName(name Variant) error {
	names := make([]string, len(t.renditions))
	for i, r := range t.renditions {
		names[i] = r.Name()
	}
	switch {
	case name.WindowsMedia && t.windowsMedia == nil:
		return fmt.Errorf("%w: the point is not transcoded to Windows Media", module.ErrNoVariant)
	case name.Audio != "" && (t.audio[name.Audio] == nil || name.Audio == wmaCodec):
		return fmt.Errorf("%w: the audio codecs are aac, opus, pcmu and pcma", module.ErrNoVariant)
	case name.Rendition == "" || slices.Contains(names, name.Rendition):
		return nil
	case len(names) == 0:
		return fmt.Errorf("%w: the point has no renditions", module.ErrNoVariant)
	}
	return fmt.Errorf("%w: the point's renditions are %s", module.ErrNoVariant, strings.Join(names, ", "))
}

// addVariant adds an H.264 variant other than the main one. A rendition that is no longer in
// the settings gets the main picture.
func (t *Transcoder) addVariant(name Variant, stream *bridge.Stream) *variant {
	video, audio := t.out.main[bridge.Video], t.out.main[bridge.Audio]
	if i := slices.IndexFunc(t.renditions, func(r rendition) bool { return r.Name() == name.Rendition }); i >= 0 {
		video = t.renditions[i].target
	}
	if name.Audio != "" {
		audio = t.audio[name.Audio]
	}
	stream.DeriveFrom(t.source)
	v := newVariant(name, stream, filtered(stream, t.otherOutput), video, audio)
	t.out.update(func() { t.out.addVariant(v) })
	return v
}

// inheritVariants continues the streams of a transcoder that this one replaces, so that their
// players stay. It ends a stream that has no players and whose rendition has gone.
func (t *Transcoder) inheritVariants(old *Transcoder) {
	for _, v := range old.out.allVariants()[1:] {
		switch {
		case v == old.windowsMedia:
		case t.checkName(v.name) == nil || len(v.stream.Readers()) > 0:
			t.addVariant(v.name, v.stream)
		default:
			v.stream.End()
		}
	}
}
