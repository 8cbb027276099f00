package main

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/server"
	"github.com/wmbridge/wmbridge/internal/text/speechserver"
	"github.com/wmbridge/wmbridge/mrcp"
)

const (
	talkPoint        = "talk"
	demoAnnouncement = "This announcement was typed. Type one of your own with the say command."
	announceEvery    = 20 * time.Second
)

// demoSpeech says why the demo has no captions or no announcements, if it has none.
type demoSpeech struct{ noCaptions, noAnnouncements error }

// addDemoSpeech gives the demo's points the speech engines that there are.
func addDemoSpeech(c *config.Config) (d demoSpeech) {
	if c.PointDefaults.Transcode.When == config.WhenNever {
		err := fmt.Errorf("transcode.when is %s", config.WhenNever)
		return demoSpeech{err, err}
	}
	use := func(server *string, resource mrcp.Resource) error {
		if *server != "" {
			return nil
		}
		err := speechserver.Lacks(c.Speech, resource)
		if err == nil {
			*server = config.Builtin
		}
		return err
	}
	d.noAnnouncements = use(&c.PointDefaults.Announcements.Server, mrcp.SpeechSynth)
	talk := demoSettings(c, talkPoint)
	if d.noCaptions = use(&talk.Captions.Server, mrcp.SpeechRecog); d.noCaptions == nil {
		setPoint(c, talkPoint, talk)
	}
	return d
}

// describe tells the user what to look for, or what to install.
func (d demoSpeech) describe(a server.Addresses) (text string) {
	if d.noCaptions == nil || d.noAnnouncements == nil {
		text = "\nSpeech (in VLC, turn on Subtitle > Sub Track > Closed captions 1):\n\n"
	}
	if d.noCaptions == nil {
		text += urlLine(a.HTTP, "http://%s/"+talkPoint, "a voice, with captions from the recognizer") +
			urlLine(a.RTSP, "rtsp://%s/"+talkPoint, "the same in VLC")
	}
	if d.noAnnouncements == nil {
		text += urlLine(a.RTSP, "rtsp://%s/"+demoPoint, fmt.Sprintf("has a captioned announcement every %v", announceEvery))
		if port := portOf(a.Admin); port == fmt.Sprint(config.Default().Listen.Admin) {
			text += fmt.Sprintf("  wmbridge say %s \"Hello there\"\n", demoPoint)
		} else if port != "" {
			text += fmt.Sprintf("  wmbridge say --admin %s %s \"Hello there\"\n", port, demoPoint)
		}
	}
	if d.noCaptions != nil {
		text += fmt.Sprintf("\nNo captions: %v\n", d.noCaptions)
	}
	if d.noAnnouncements != nil {
		text += fmt.Sprintf("\nNo announcements: %v\n", d.noAnnouncements)
	}
	return text
}

// keepAnnouncing repeats the demo's announcement until ctx ends.
func keepAnnouncing(ctx context.Context, s *server.Server, log *slog.Logger) {
	for {
		p, err := s.Points().Find(demoPoint)
		if err == nil {
			err = p.Announce(demoAnnouncement)
		}
		if err != nil && ctx.Err() == nil {
			log.Warn("the demo's announcement was refused", "error", err)
		}
		if !sleep.For(ctx, announceEvery) {
			return
		}
	}
}
