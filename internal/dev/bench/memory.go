package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

const (
	released = "released"
	rss      = "MB, summed RSS"
	pss      = "MB, summed PSS"
)

// memory compares the embedded engine with that of the released version.
func (b *bench) memory(ctx context.Context) error {
	old := *b
	var err error
	if old.wmbridge, err = b.releasedBinary(ctx); err != nil {
		return err
	}
	for _, work := range []struct {
		title, clip string
		points      int
		target      float64
	}{
		{"One point of 640x480 at 30 fps with sound", "480p", 1, 0.5},
		{"Six radio points", "radio", 6, 0.33},
	} {
		c, err := b.clip(ctx, work.clip)
		if err != nil {
			return err
		}
		r, err := b.compare(ctx, work.title+", on the embedded engine", b.embedded(ours, c, work.points), old.embedded(released, c, work.points))
		if err != nil {
			return err
		}
		atMost("RSS, against the released version", r.of(ours, rss).dividedBy(r.of(released, rss)), work.target)
		atMost("PSS, against the released version", r.of(ours, pss).dividedBy(r.of(released, pss)), work.target)
		show("CPU, against the released version", r.of(ours, cores).dividedBy(r.of(released, cores)))
	}
	return nil
}

// releasedBinary returns -released, or else builds the commit that .ci/released names.
func (b *bench) releasedBinary(ctx context.Context) (string, error) {
	if b.released != "" {
		return b.released, nil
	}
	const script = `set -e; cd "$(git rev-parse --show-toplevel)"; mkdir "$1"
		git archive -o "$1.tar" "$(cat .ci/released)"; tar -xf "$1.tar" -C "$1"; go build -C "$1" -o wmbridge ./cmd/wmbridge`
	dir := filepath.Join(b.dir, released)
	if out, err := exec.CommandContext(ctx, "sh", "-c", script, "sh", dir).CombinedOutput(); err != nil {
		return "", fmt.Errorf("building the released version (or give -released): %w\n%s", err, out)
	}
	return filepath.Join(dir, "wmbridge"), nil
}

// embedded measures a server with no players, which transcodes n pushes of a clip.
func (b *bench) embedded(name string, c *clip, n int) candidate {
	return candidate{name, func(ctx context.Context) (_ []metric, err error) {
		s, err := b.startOurs(ctx, "engine: embedded")
		if err != nil {
			return nil, err
		}
		defer s.close(&err)
		for i := range n {
			s.feed(func(ctx context.Context) error {
				return c.push(ctx, fmt.Sprintf("http://%s/%d", s.address(httpPort), i), false, nil)
			})
			if err := retry(s.feeding, func() error { return s.checkTranscode(i, len(c.header.Streams)) }); err != nil {
				return nil, err
			}
		}
		sleep.For(s.feeding, 2*clipLength) // until the buffers are full
		// Garbage comes and goes, so the most that is seen counts.
		var peak footprint
		before, began := usageOf(s.PID), time.Now()
		for time.Since(began) < b.window && s.feeding.Err() == nil {
			sleep.For(s.feeding, time.Second)
			now := footprintOf(s.PID)
			peak = footprint{max(peak.rss, now.rss), max(peak.pss, now.pss)}
		}
		used := (usageOf(s.PID).cpu - before.cpu).Seconds() / time.Since(began).Seconds()
		for i := range n {
			err = errors.Join(err, s.checkTranscode(i, len(c.header.Streams)))
		}
		return []metric{{rss, peak.rss}, {pss, peak.pss}, {cores, used}}, err
	}}
}

// checkTranscode fails unless a point's transcode has the given number of tracks.
func (s *server) checkTranscode(point, tracks int) error {
	res, err := http.Get(fmt.Sprintf("http://%s/api/points/%d", s.address(adminPort), point))
	if err != nil {
		return err
	}
	defer res.Body.Close()
	var state struct{ Transcode struct{ Tracks []struct{} } }
	if err := json.NewDecoder(res.Body).Decode(&state); err != nil {
		return err
	}
	if got := len(state.Transcode.Tracks); got != tracks {
		return fmt.Errorf("the transcode of point %d has %d of its %d tracks", point, got, tracks)
	}
	return nil
}

// footprint is the memory of a process and its children, in MB. RSS counts a shared page in
// each process that has it, and PSS divides it among them.
type footprint struct{ rss, pss float64 }

func footprintOf(pid int) (f footprint) {
	rollup, _ := os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", pid)) // a child may have gone
	megabytes := func(label string) float64 {
		var kiB float64
		_, rest, _ := strings.Cut(string(rollup), "\n"+label+":")
		_, _ = fmt.Sscan(rest, &kiB)
		return kiB * 1024 / 1e6
	}
	f = footprint{megabytes("Rss"), megabytes("Pss")}
	for _, child := range childrenOf(pid) {
		c := footprintOf(child)
		f = footprint{f.rss + c.rss, f.pss + c.pss}
	}
	return f
}
