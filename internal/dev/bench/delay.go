package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	medianDelay = "delay, median ms"
	firstKey    = "first keyframe, median ms"

	// tuned are ffmpeg's arguments for the least delay, with the encoders set as ours are.
	tuned = "-v error -probesize 32 -analyzeduration 0 -threads 1 -f asf -i pipe:0 -vsync passthrough " +
		"-c:v libx264 -preset veryfast -tune zerolatency -force_key_frames expr:gte(t,n_forced*2) -g 9999 -b:v 1500k " +
		"-c:a aac -ar 48000 -ac 2 -b:a 128k -max_interleave_delta 1 -flush_packets 1 -muxdelay 0 -rtsp_transport tcp -f rtsp"

	// The clip lacks the two pictures from hole on. Its place in what arrives tells
	// which frame is which.
	hole     = 200
	holeStep = 80 * time.Millisecond
	joiners  = 41
)

// departures records when each picture was sent.
type departures struct {
	video uint8
	mu    sync.Mutex
	times []time.Time
}

func (d *departures) add(f asf.Frame) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if f.Stream == d.video {
		d.times = append(d.times, time.Now())
	}
}

func (b *bench) delay(ctx context.Context) error {
	c, err := b.clip(ctx, "480p")
	if err != nil {
		return err
	}
	video, n := c.header.Streams[0].Number, 0
	c.frames = slices.DeleteFunc(c.frames, func(f asf.Frame) bool {
		if f.Stream != video {
			return false
		}
		n++
		return n == hole+1 || n == hole+2
	})
	theirs := "ffmpeg, " + b.baselineName()
	r, err := b.compare(ctx, "From the push of 640x480 WMV to an RTSP player",
		contestant{ours, func(ctx context.Context) (_ []figure, err error) {
			s, err := b.startOurs(ctx, "engine: ffmpeg")
			if err != nil {
				return nil, err
			}
			defer s.close(&err)
			sent := &departures{video: video}
			s.feed(func(ctx context.Context) error {
				return c.push(ctx, "http://"+s.address(httpPort)+"/live", false, sent.add)
			})
			return s.timeFrames(sent)
		}},
		contestant{theirs, func(ctx context.Context) (_ []figure, err error) {
			s, err := b.startBaseline(ctx)
			if err != nil {
				return nil, err
			}
			defer s.close(&err)
			sent := &departures{video: video}
			s.feed(func(ctx context.Context) error { return c.pipe(ctx, "rtsp://"+s.address(rtspPort)+"/live", sent.add) })
			return s.timeFrames(sent)
		}})
	if err != nil {
		return err
	}
	atMost("delay, against the baseline", r.of(ours, medianDelay).over(r.of(theirs, medianDelay)), 1)
	atMost("first keyframe, against the baseline", r.of(ours, firstKey).over(r.of(theirs, firstKey)), 0.02)
	return nil
}

// pipe plays the clip into ffmpeg, which transcodes it to an RTSP server.
func (c *clip) pipe(ctx context.Context, url string, sent func(asf.Frame)) error {
	ffmpeg, err := start(ctx, "ffmpeg", append(strings.Fields(tuned), url)...)
	if err != nil {
		return err
	}
	defer ffmpeg.stop()
	w, err := asf.NewWriter(ffmpeg.Input, c.header)
	if err != nil {
		return err
	}
	return c.play(ctx, false, func(f asf.Frame, _ uint32) error {
		sent(f)
		return w.WriteFrame(f)
	})
}

// timeFrames watches the stream for the length of the clip, and then lets players join.
func (s *server) timeFrames(sent *departures) ([]figure, error) {
	var pictures []picture
	err := retry(s.feeding, func() (err error) {
		pictures, err = watch(s, func(p []picture) bool { return len(p) > 0 && p[len(p)-1].arrived.Sub(p[0].arrived) > clipLength })
		return err
	})
	if err != nil {
		return nil, err
	}
	delays, err := sent.match(pictures)
	if err != nil {
		return nil, err
	}
	waits, errs := make(samples, joiners), make([]error, joiners)
	var wg sync.WaitGroup
	for i := range joiners {
		sleep.For(s.feeding, 4*time.Second/joiners) // two groups of pictures
		wg.Go(func() {
			began := time.Now()
			_, errs[i] = watch(s, func(p []picture) bool { return len(p) > 0 && p[len(p)-1].key })
			waits[i] = time.Since(began).Seconds() * 1000
		})
	}
	wg.Wait()
	return []figure{{medianDelay, delays.median()}, {"delay, 95% ms", delays.quantile(0.95)}, {firstKey, waits.median()}}, errors.Join(errs...)
}

// match returns the delays of the pictures that a player has got after its first two seconds.
func (d *departures) match(pictures []picture) (delays samples, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	const warmUp = 60
	for after := warmUp; after < len(pictures); after++ {
		if pictures[after].time-pictures[after-1].time < holeStep {
			continue
		}
		for i := warmUp; i < len(pictures) && hole+i-after < len(d.times); i++ {
			if n := hole + i - after; n >= 0 {
				delays = append(delays, pictures[i].arrived.Sub(d.times[n]).Seconds()*1000)
			}
		}
		if delays.quantile(0) <= 0 {
			return nil, errors.New("pictures have been dropped or repeated, and can't be matched")
		}
		return delays, nil
	}
	return nil, fmt.Errorf("the hole is not among the %d pictures that have arrived", len(pictures))
}
