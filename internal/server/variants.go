package server

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
)

// Open implements module.Points.
func (t *table) Open(ctx context.Context, name string, v module.Variant) (*bridge.Stream, error) {
	p, err := t.find(name)
	switch {
	case err != nil:
		return nil, err
	case p.folder != nil:
		return nil, module.ErrIsFolder
	}
	p.connectOnDemand(ctx)
	return p.variant(ctx, v)
}

// variant is the point's module.Opener.
func (p *point) variant(ctx context.Context, v module.Variant) (*bridge.Stream, error) {
	switch {
	case v.Form == module.FormH264:
		return p.transcoded(ctx, transcode.Variant{Rendition: strings.ToLower(v.Rendition), Audio: v.Audio})
	case v.Form == module.FormWindowsMedia && p.current().transcodesWindowsMedia():
		stream, err := p.transcoded(ctx, transcode.Variant{WindowsMedia: true})
		if !errors.Is(err, module.ErrNoVariant) { // Otherwise a reload has just gone back to the original.
			return stream, err
		}
	}
	return p.asfStream(v), nil
}

// asfStream returns the stream of the Original or the WindowsMedia variant, as it is now.
func (p *point) asfStream(v module.Variant) *bridge.Stream {
	if v.Form == module.FormWindowsMedia {
		return p.windowsMedia
	}
	return p.Stream()
}

// Renditions implements module.Point.
func (p *point) Renditions() (list []module.Rendition) {
	current := p.current()
	for _, r := range current.settings.Renditions {
		list = append(list, module.Rendition{Name: r.Name(), Active: current.transcoder.IsActive(r.Name())})
	}
	return list
}

// transcoded waits for one of the transcoder's variants. If a reload replaces the transcoder
// meanwhile, it asks the new one.
func (p *point) transcoded(ctx context.Context, v transcode.Variant) (*bridge.Stream, error) {
	for asked := p.settledChain(); ; {
		stream, err := asked.transcoder.Open(ctx, v)
		latest := p.settledChain()
		if err == nil || latest == asked {
			return stream, err
		}
		asked = latest
	}
}

// settledChain returns the chain. If a reload is replacing it, it waits for the new one.
func (p *point) settledChain() *chain {
	p.swapping.RLock()
	defer p.swapping.RUnlock()
	return p.current().chain
}

// readers returns the readers of all the point's variants.
func (p *point) readers() (readers []bridge.ReaderStatus) {
	for _, stream := range append([]*bridge.Stream{p.Stream(), p.windowsMedia}, p.current().transcoder.Streams()...) {
		readers = append(readers, stream.Readers()...)
	}
	return readers
}

// hasAudience reports whether anyone plays the point, directly or through a muxer.
func (p *point) hasAudience() bool {
	return slices.ContainsFunc(p.readers(), func(r bridge.ReaderStatus) bool { return r.Role != bridge.RoleInternal })
}
