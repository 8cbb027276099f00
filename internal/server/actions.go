package server

import (
	"errors"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/announcer"
	"github.com/wmbridge/wmbridge/internal/captions"
)

var errNoAnnouncer = errors.New("it has no speech server: set announcements.server, for example to builtin")

// Cues returns a point's latest captions.
func (t *points) Cues(name string) ([]captions.Cue, error) {
	p, err := t.find(name)
	if err != nil {
		return nil, err
	}
	return p.captions.Recent(), nil
}

// Caption shows text on a point now.
func (t *points) Caption(name, text string, duration time.Duration) error {
	p, err := t.find(name)
	if err != nil {
		return err
	}
	now, onAir := p.captions.Now()
	if !onAir {
		return bridge.ErrOffAir
	}
	p.captions.Add(now, duration, text)
	return nil
}

func (t *points) announcing(name string) (*point, error) {
	p, err := t.find(name)
	if err == nil && p.announcer == nil {
		return nil, errNoAnnouncer
	}
	return p, err
}

// Say queues an announcement.
func (t *points) Say(name string, text announcer.Text) (announcer.Announcement, error) {
	p, err := t.announcing(name)
	if err != nil {
		return announcer.Announcement{}, err
	}
	if format, _ := p.undelayed.Format(); format == nil {
		return announcer.Announcement{}, bridge.ErrOffAir
	}
	return p.announcer.Say(text)
}

// Announcements returns a point's latest announcements.
func (t *points) Announcements(name string) ([]announcer.Announcement, error) {
	p, err := t.announcing(name)
	if err != nil {
		return nil, err
	}
	return p.announcer.List(), nil
}

// Cancel cancels an announcement, or all if id is zero.
func (t *points) Cancel(name string, id int) ([]announcer.Announcement, error) {
	p, err := t.announcing(name)
	if err != nil {
		return nil, err
	}
	return p.announcer.Cancel(id)
}
