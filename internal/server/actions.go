package server

import (
	"context"
	"errors"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/internal/pipeline/snapshot"
	"github.com/wmbridge/wmbridge/internal/text/announce"
	"github.com/wmbridge/wmbridge/plugins"
)

var errNoAnnouncer = errors.New("it has no speech server: set announcements.server, for example to builtin")

// Caption shows text on the point now.
func (p *point) Caption(text string, duration time.Duration) error {
	p.swapping.RLock()
	defer p.swapping.RUnlock()
	c := p.current().captions
	now, onAir := c.Now()
	if !onAir {
		return bridge.ErrOffAir
	}
	c.Add(now, duration, text)
	return nil
}

// Announce queues plain text to be spoken.
func (p *point) Announce(text string) error {
	plain, err := announce.Plain(text)
	if err == nil {
		_, err = p.say(plain)
	}
	return err
}

func (p *point) say(text announce.Text) (announce.Announcement, error) {
	c := p.current().chain
	if c.announcer == nil {
		return announce.Announcement{}, errNoAnnouncer
	}
	if format, _ := c.undelayed.Format(); format == nil {
		return announce.Announcement{}, bridge.ErrOffAir
	}
	return c.announcer.Say(text)
}

// snapshot returns the point's latest keyframe as JPEG.
func (p *point) snapshot(ctx context.Context, renderer *snapshot.Renderer) ([]byte, error) {
	current := p.current()
	find := func(ctx context.Context) (*ffmpeg.Engine, error) {
		return p.engines.Find(ctx, current.settings.Transcode.Engine, snapshot.Encoder)
	}
	// The transcode comes first, since its keyframes are more frequent. The original stands in
	// for it only if that would show nothing that a plugin is there to hide.
	streams := []*bridge.Stream{current.transcoder.Output()}
	if !current.filters.Has(plugins.Picture) {
		streams = append(streams, p.Stream())
	}
	return renderer.Render(ctx, &current.lastSnapshot, find, streams...)
}
