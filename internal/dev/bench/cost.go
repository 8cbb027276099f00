package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

const megabytes = "MB resident"

// pushed measures a server with no players, into which a clip is pushed n times.
func (b *bench) pushed(name, transcode string, c *clip, n int) candidate {
	return candidate{name, func(ctx context.Context) (metrics []metric, err error) {
		s, err := b.startOurs(ctx, transcode)
		if err != nil {
			return nil, err
		}
		defer s.close(&err)
		for i := range n {
			s.feed(func(ctx context.Context) error {
				sleep.For(ctx, time.Duration(i)*time.Second/time.Duration(n)) // or all would send at the same instants
				return c.push(ctx, fmt.Sprintf("http://%s/%d", s.address(httpPort), i), false, nil)
			})
		}
		if err := retry(s.feeding, func() error { return s.checkEngines(transcode) }); err != nil {
			return nil, err
		}
		sleep.For(s.feeding, 2*clipLength) // until the buffers are full
		used, memory, err := s.measure(s.feeding, b.window)
		if err == nil && name == ours {
			err = b.profile(s, "points")
		}
		return []metric{{cores, used}, {megabytes, float64(memory) / 1e6}}, err
	}}
}

// checkEngines fails until the first point's transcode, if it has one, has started.
func (s *server) checkEngines(transcode string) error {
	res, err := http.Get("http://" + s.address(adminPort) + "/api/points/0")
	if err != nil {
		return err
	}
	defer res.Body.Close()
	state, err := io.ReadAll(res.Body)
	if !strings.Contains(transcode, "never") && !strings.Contains(string(state), `"h264"`) {
		return errors.Join(err, errors.New("the transcode has not started"))
	}
	return err
}

func (b *bench) points(ctx context.Context) error {
	c, err := b.clip(ctx, "240p")
	if err != nil {
		return err
	}
	r, err := b.compare(ctx, "100 points of 500 kb/s, pushed and not transcoded", b.pushed(ours, "when: never", c, 100), b.pushed(tenth, "when: never", c, 10))
	if err != nil {
		return err
	}
	atMost(cores, r.of(ours, cores), 0.25)
	atMost(megabytes, r.of(ours, megabytes), 200)
	checkScaling(r)
	return nil
}

func (b *bench) engines(ctx context.Context) error {
	for _, name := range []string{"240p", "480p"} {
		c, err := b.clip(ctx, name)
		if err != nil {
			return err
		}
		r, err := b.compare(ctx, "One point of WMV at "+name+", with its engines", b.pushed("ffmpeg", "engine: ffmpeg", c, 1), b.pushed("embedded", "engine: embedded", c, 1))
		if err != nil {
			return err
		}
		for _, engine := range []string{"ffmpeg", "embedded"} {
			show("streams a core, on "+engine, slices.Repeat(samples{1}, b.runs).dividedBy(r.of(engine, cores)))
		}
	}
	return nil
}
