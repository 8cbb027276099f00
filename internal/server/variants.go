package server

import (
	"context"
	"slices"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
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
	switch v {
	case module.Original, module.WindowsMedia:
		return p.Stream(), nil
	case module.Transcoded:
		return p.transcoded(ctx)
	}
	return nil, module.ErrNoVariant
}

// Renditions implements module.Point.
func (p *point) Renditions() (list []module.Rendition) {
	for _, r := range p.Settings().Renditions {
		list = append(list, module.Rendition{Name: r.Name()})
	}
	return list
}

// transcoded waits for the point's transcode. If a reload replaces the transcoder
// meanwhile, it asks the new one.
func (p *point) transcoded(ctx context.Context) (*bridge.Stream, error) {
	for asked := p.settledChain(); ; {
		stream, err := asked.transcoder.Open(ctx)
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
func (p *point) readers() []bridge.ReaderStatus {
	return slices.Concat(p.Stream().Readers(), p.current().transcoder.Output().Readers())
}

// hasAudience reports whether anyone plays the point, directly or through a muxer.
func (p *point) hasAudience() bool {
	return slices.ContainsFunc(p.readers(), func(r bridge.ReaderStatus) bool { return r.Role != bridge.RoleInternal })
}
