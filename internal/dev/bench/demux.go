package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	speed       = "GB/s"
	allocations = "allocations per frame"
)

func (b *bench) demux(ctx context.Context) error {
	c, err := b.clip(ctx, "2M")
	if err != nil {
		return err
	}
	// The file is packed as an encoder would pack it, with several frames in a packet.
	path := filepath.Join(b.dir, "long.asf")
	defer os.Remove(path)
	if out, err := exec.CommandContext(ctx, "ffmpeg", "-v", "error", "-stream_loop", "250", "-i", c.path, "-c", "copy", path).CombinedOutput(); err != nil {
		return fmt.Errorf("making a long file: %w\n%s", err, out)
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	gigabytes := float64(info.Size()) / 1e9
	reading := func(name string, recycle bool) candidate {
		return candidate{name, func(context.Context) ([]metric, error) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			began := time.Now()
			frames, err := countFrames(path, recycle)
			took := time.Since(began)
			runtime.ReadMemStats(&after)
			return []metric{{speed, gigabytes / took.Seconds()}, {allocations, float64(after.Mallocs-before.Mallocs) / float64(frames)}}, err
		}}
	}
	// The server keeps frames for its players. ffmpeg frees each frame at once, and so reuses its memory.
	const keeping, recycling = ours + ", keeping", ours + ", recycling"
	r, err := b.compare(ctx, fmt.Sprintf("Demuxing %.1f GB of ASF from the page cache", gigabytes), reading(keeping, false), reading(recycling, true),
		candidate{"ffmpeg", func(ctx context.Context) ([]metric, error) {
			began := time.Now()
			err := exec.CommandContext(ctx, "ffmpeg", "-v", "error", "-fflags", "+noparse+nofillin", "-i", path, "-c", "copy", "-f", "null", "-").Run()
			return []metric{{speed, gigabytes / time.Since(began).Seconds()}}, err
		}})
	if err != nil {
		return err
	}
	for _, name := range []string{keeping, recycling} {
		atLeast(name+": "+speed, r.of(name, speed), 2)
		atLeast(name+": against ffmpeg", r.of(name, speed).dividedBy(r.of("ffmpeg", speed)), 1)
		atMost(name+": "+allocations, r.of(name, allocations), 1.01)
	}
	return nil
}

func countFrames(path string, recycle bool) (frames int, err error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	r, err := asf.NewReader(file)
	kept := make([][]byte, 8192) // some 26 MB, as in a server with a dozen such streams
	for ; err == nil; frames++ {
		var f asf.Frame
		if f, err = r.ReadFrame(); recycle {
			r.Recycle(f)
		} else {
			kept[frames%len(kept)] = f.Data
		}
	}
	if errors.Is(err, io.EOF) {
		return frames - 1, nil
	}
	return 0, err
}
