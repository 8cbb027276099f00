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

	// lowDelayArguments are ffmpeg's arguments for the least delay, with the encoders set as ours are.
	lowDelayArguments = "-v error -probesize 32 -analyzeduration 0 -threads 1 -f asf -i pipe:0 -vsync passthrough " +
		"-c:v libx264 -preset veryfast -tune zerolatency -force_key_frames expr:gte(t,n_forced*2) -g 9999 -b:v 1500k " +
		"-c:a aac -ar 48000 -ac 2 -b:a 128k -max_interleave_delta 1 -flush_packets 1 -muxdelay 0 -rtsp_transport tcp -f rtsp"

	// Two video frames are cut from the clip at gapStart. The gap that this leaves in
	// the timestamps lets match pair the frames received with those sent.
	gapStart    = 200
	gapDuration = 80 * time.Millisecond
	joiners     = 41
)

// sendTimes records when each video frame was sent.
type sendTimes struct {
	video uint8
	mu    sync.Mutex
	times []time.Time
}

func (d *sendTimes) add(f asf.Frame) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if f.Stream == d.video {
		d.times = append(d.times, time.Now())
	}
}

// clipWithGap returns the clip for timeFrames, and the number of its video stream.
func (b *bench) clipWithGap(ctx context.Context) (c *clip, video uint8, err error) {
	if c, err = b.clip(ctx, "480p"); err != nil {
		return nil, 0, err
	}
	video, n := c.header.Streams[0].Number, 0
	c.frames = slices.DeleteFunc(c.frames, func(f asf.Frame) bool {
		if f.Stream != video {
			return false
		}
		n++
		return n == gapStart+1 || n == gapStart+2
	})
	return c, video, nil
}

// timed measures the delay of wmbridge, with these settings of a point.
func (b *bench) timed(name, settings string, c *clip, video uint8) candidate {
	return candidate{name, func(ctx context.Context) (_ []metric, err error) {
		s, err := b.startOursWith(ctx, "transcode: {engine: ffmpeg}, "+settings)
		if err != nil {
			return nil, err
		}
		defer s.close(&err)
		sent := &sendTimes{video: video}
		s.feed(func(ctx context.Context) error {
			return c.push(ctx, "http://"+s.address(httpPort)+"/live", false, sent.add)
		})
		return s.timeFrames(sent)
	}}
}

func (b *bench) delay(ctx context.Context) error {
	c, video, err := b.clipWithGap(ctx)
	if err != nil {
		return err
	}
	theirs := "ffmpeg, " + b.baselineName()
	r, err := b.compare(ctx, "From the push of 640x480 WMV to an RTSP player",
		b.timed(ours, "", c, video),
		candidate{theirs, func(ctx context.Context) (_ []metric, err error) {
			s, err := b.startBaseline(ctx)
			if err != nil {
				return nil, err
			}
			defer s.close(&err)
			sent := &sendTimes{video: video}
			s.feed(func(ctx context.Context) error { return c.pipe(ctx, "rtsp://"+s.address(rtspPort)+"/live", sent.add) })
			return s.timeFrames(sent)
		}})
	if err != nil {
		return err
	}
	atMost("delay, against the baseline", r.of(ours, medianDelay).dividedBy(r.of(theirs, medianDelay)), 1)
	atMost("first keyframe, against the baseline", r.of(ours, firstKey).dividedBy(r.of(theirs, firstKey)), 0.02)
	return nil
}

// pipe plays the clip into ffmpeg, which transcodes it to an RTSP server.
func (c *clip) pipe(ctx context.Context, url string, sent func(asf.Frame)) error {
	ffmpeg, err := start(ctx, "ffmpeg", append(strings.Fields(lowDelayArguments), url)...)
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
func (s *server) timeFrames(sent *sendTimes) ([]metric, error) {
	var frames []videoFrame
	err := retry(s.feeding, func() (err error) {
		frames, err = watch(s, func(p []videoFrame) bool { return len(p) > 0 && p[len(p)-1].arrived.Sub(p[0].arrived) > clipLength })
		return err
	})
	if err != nil {
		return nil, err
	}
	delays, err := sent.match(frames)
	if err != nil {
		return nil, err
	}
	waits, errs := make(samples, joiners), make([]error, joiners)
	var wg sync.WaitGroup
	for i := range joiners {
		sleep.For(s.feeding, 4*time.Second/joiners) // spread over two GOPs
		wg.Go(func() {
			began := time.Now()
			_, errs[i] = watch(s, func(p []videoFrame) bool { return len(p) > 0 && p[len(p)-1].key })
			waits[i] = time.Since(began).Seconds() * 1000
		})
	}
	wg.Wait()
	return []metric{{medianDelay, delays.median()}, {"delay, 95% ms", delays.quantile(0.95)}, {firstKey, waits.median()}}, errors.Join(errs...)
}

// match returns the delays of the frames that a player has received after its first two seconds.
func (d *sendTimes) match(frames []videoFrame) (delays samples, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	const warmUpFrames = 60
	for after := warmUpFrames; after < len(frames); after++ {
		if frames[after].time-frames[after-1].time < gapDuration {
			continue
		}
		for i := warmUpFrames; i < len(frames) && gapStart+i-after < len(d.times); i++ {
			if n := gapStart + i - after; n >= 0 {
				delays = append(delays, frames[i].arrived.Sub(d.times[n]).Seconds()*1000)
			}
		}
		if delays.quantile(0) <= 0 {
			return nil, errors.New("frames have been dropped or repeated, and can't be matched")
		}
		return delays, nil
	}
	return nil, fmt.Errorf("the gap is not among the %d frames that have arrived", len(frames))
}
