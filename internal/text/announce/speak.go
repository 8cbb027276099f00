package announce

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/mrcp"
)

const (
	// An announcement fails if it waits this long for an MRCP session, for more
	// audio from the synthesizer, or for programme audio to mix into.
	connectTimeout   = 10 * time.Second
	audioTimeout     = 30 * time.Second
	programmeTimeout = 30 * time.Second
	maxLength        = 10 * time.Minute
	// tail is how long audio is still read after SPEAK-COMPLETE, since the last
	// RTP packets may arrive after it.
	tail = 150 * time.Millisecond
)

// speak plays one announcement to its end.
func (a *Announcer) speak(ctx context.Context, e *entry) error {
	defer a.pool.Hold()()
	ctx, cancel := context.WithCancel(ctx)
	clips, synthesized, over := make(chan *clip, 1), make(chan error, 1), make(chan struct{})
	connecting, connected := context.WithTimeout(ctx, connectTimeout)
	err := a.pool.Start(connecting, func(s *mrcp.Session) error {
		defer close(over)
		c := a.mixer.play(s.Rate(), e.text.cues())
		c.mustBeAudible = e.text.mustBeAudible()
		clips <- c
		err := a.synthesize(ctx, s, e.text, c)
		synthesized <- err
		return err
	})
	connected()
	if err != nil {
		cancel()
		return err
	}
	c := <-clips
	defer func() {
		a.mixer.stop()
		cancel()
		<-over
	}()
	return a.awaitPlayback(ctx, e, c, synthesized)
}

// awaitPlayback waits until c has been played, or returns why it will not be.
func (a *Announcer) awaitPlayback(ctx context.Context, e *entry, c *clip, synthesized <-chan error) error {
	began, ticker := time.Now(), time.NewTicker(time.Second)
	defer ticker.Stop()
	for started := c.started; ; {
		select {
		case err := <-synthesized:
			if err != nil {
				return err
			}
		case <-started:
			started = nil
			a.setSpeaking(e)
		case <-c.done:
			return nil
		case <-ticker.C:
			if min(time.Since(began), time.Since(a.mixer.lastPacketAt())) > programmeTimeout {
				return fmt.Errorf("the point has had no sound to speak over for %v", programmeTimeout)
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// synthesize fills c with the speech. On cancellation it sends no STOP: closing
// the session stops the server.
func (a *Announcer) synthesize(ctx context.Context, s *mrcp.Session, text Text, c *clip) error {
	call, err := s.Speak(ctx, mrcp.Speech{Text: text.source, SSML: text.ssml, Voice: a.opts.Settings.Voice, Language: a.opts.Settings.Language})
	if err != nil {
		return retry.CauseOr(ctx, err)
	}
	return a.collect(ctx, s, call.Wait, c)
}

// audible reports whether a sample is above -40 dBFS. Any speech has such
// samples.
func audible(sample int16) bool { return sample > 328 || sample < -328 }

// audioSource is the part of an mrcp.Session that collect reads from.
type audioSource interface {
	Rate() int
	ReadAudio(context.Context) ([]int16, error)
}

// collect appends the audio from s to c, until wait has returned.
func (a *Announcer) collect(ctx context.Context, s audioSource, wait func(context.Context) (*mrcp.Message, error), c *clip) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silent := awake.AfterFunc(audioTimeout, func() { cancel(fmt.Errorf("the synthesizer has sent no sound for %v", audioTimeout)) })
	defer silent.Stop()
	reading, stop := context.WithCancel(ctx)
	defer stop()
	completed := make(chan error, 1)
	go func() {
		_, err := wait(ctx)
		time.AfterFunc(tail, stop)
		completed <- err
	}()
	received, heard := 0, false
	for {
		samples, err := s.ReadAudio(reading)
		if err != nil {
			break
		}
		received += len(samples)
		if received > pcm.Count(maxLength, s.Rate()) {
			cancel(fmt.Errorf("the speech is longer than %v", maxLength))
			break
		}
		silent.Reset(audioTimeout)
		heard = heard || slices.ContainsFunc(samples, audible)
		a.mixer.extend(c, samples, false)
	}
	if err := retry.CauseOr(ctx, <-completed); err != nil {
		return err
	}
	if received == 0 {
		return errNoAudio
	}
	if c.mustBeAudible && !heard {
		return errOnlySilence
	}
	a.mixer.extend(c, nil, true)
	return nil
}
