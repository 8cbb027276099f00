package server

import (
	"context"
	"errors"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/internal/pipeline/snapshot"
	"github.com/wmbridge/wmbridge/internal/text/announce"
)

var errNoAnnouncer = errors.New("it has no speech server: set announcements.server, for example to builtin")

// Cues returns the captions of a point.
func (t *points) Cues(name string) (*module.CueFeed, error) {
	p, err := t.find(name)
	if err != nil {
		return nil, err
	}
	return &p.cues, nil
}

// Caption shows text on a point now.
func (t *points) Caption(name, text string, duration time.Duration) error {
	p, err := t.find(name)
	if err != nil {
		return err
	}
	p.swapping.RLock()
	defer p.swapping.RUnlock()
	c := p.now().captions
	now, onAir := c.Now()
	if !onAir {
		return bridge.ErrOffAir
	}
	c.Add(now, duration, text)
	return nil
}

func (t *points) announcing(name string) (*chain, error) {
	p, err := t.find(name)
	if err != nil {
		return nil, err
	}
	if c := p.now().chain; c.announcer != nil {
		return c, nil
	}
	return nil, errNoAnnouncer
}

// Say queues an announcement.
func (t *points) Say(name string, text announce.Text) (announce.Announcement, error) {
	p, err := t.announcing(name)
	if err != nil {
		return announce.Announcement{}, err
	}
	if format, _ := p.undelayed.Format(); format == nil {
		return announce.Announcement{}, bridge.ErrOffAir
	}
	return p.announcer.Say(text)
}

// Announcements returns a point's latest announcements.
func (t *points) Announcements(name string) ([]announce.Announcement, error) {
	p, err := t.announcing(name)
	if err != nil {
		return nil, err
	}
	return p.announcer.List(), nil
}

// Cancel cancels an announcement, or all if id is zero.
func (t *points) Cancel(name string, id int) ([]announce.Announcement, error) {
	p, err := t.announcing(name)
	if err != nil {
		return nil, err
	}
	return p.announcer.Cancel(id)
}

// DisconnectSource ends the session of a point's encoder (MS-WMHTTP 3.2.4.1).
func (t *points) DisconnectSource(name string) error {
	p, err := t.find(name)
	if err == nil && !p.Disconnect() {
		return bridge.ErrOffAir
	}
	return err
}

// Snapshot returns a point's latest keyframe as JPEG.
func (t *points) Snapshot(ctx context.Context, name string) ([]byte, error) {
	p, err := t.find(name)
	if err != nil {
		return nil, err
	}
	now := p.now()
	find := func(ctx context.Context) (*ffmpeg.Engine, error) {
		return t.engines.Find(ctx, now.settings.Transcode.Engine, snapshot.Encoder)
	}
	// The transcode has the more recent keyframes.
	return t.renderer.Render(ctx, &p.lastSnapshot, find, now.transcoder.Output(), p.Stream())
}
