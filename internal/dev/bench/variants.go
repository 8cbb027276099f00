package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/internal/service/admin"
)

const (
	oneFFmpeg   = "one ffmpeg"
	threeSizes  = "renditions: [{size: 360p, bitrate: 700k}, {size: 180p, bitrate: 250k}]"
	overlayText = "{text: City Council, clock: true}"
)

// alone is one ffmpeg that reads a clip in real time and makes what wmbridge does by
// default, with the same encoders and options. Each of heights adds a smaller picture, at
// the bitrate in the same place of bitrates.
func alone(c *clip, heights, bitrates []int) program {
	const encoder = " -c:v libx264 -preset veryfast -tune zerolatency -x264-params scenecut=0 -force_key_frames expr:gte(t,n_forced*2) -g 10000 -bf 0"
	args := strings.Fields("-v error -nostdin -re -stream_loop -1 -threads 1 -i " + c.path +
		" -map 0:v -map 0:a -vsync passthrough" + encoder + " -maxrate 1382k -bufsize 1382k -c:a aac -aac_coder fast -ar 48000 -ac 2 -b:a 128k -f nut pipe:1")
	for i, height := range heights {
		output := fmt.Sprintf("-map 0:v -vsync passthrough -vf scale=-2:%d%s -b:v %[3]dk -maxrate %[3]dk -bufsize %[3]dk -f null -", height, encoder, bitrates[i])
		args = append(args, strings.Fields(output)...)
	}
	return program{oneFFmpeg, func(ctx context.Context) (*process, func() error, error) {
		p, err := start(ctx, "ffmpeg", args...)
		if err != nil {
			return nil, nil, err
		}
		go func() { _, _ = io.Copy(io.Discard, p.Output) }() // It ends with the process.
		return p, func() error {
			p.stop()
			return nil
		}, nil
	}}
}

// transcoding is a server with no players that transcodes a clip with these settings.
func (b *bench) transcoding(name, settings string, c *clip) program {
	return program{name, func(ctx context.Context) (_ *process, _ func() error, err error) {
		s, err := b.startOursWith(ctx, "transcode: {engine: ffmpeg}, "+settings)
		if err != nil {
			return nil, nil, err
		}
		s.feed(func(ctx context.Context) error { return c.push(ctx, "http://"+s.address(httpPort)+"/0", false, nil) })
		if err = retry(s.feeding, func() error { return s.checkEngines("") }); err != nil {
			s.close(&err)
			return nil, nil, err
		}
		return s.process, func() (err error) {
			defer s.close(&err)
			if err := s.checkHealthy(); err != nil {
				return err
			}
			return b.profile(s, strings.ReplaceAll(name, " ", "-"))
		}, nil
	}}
}

// checkHealthy fails if the first point has dropped or shed anything, or a plugin has failed.
// Less work would then have been measured.
func (s *server) checkHealthy() error {
	res, err := http.Get("http://" + s.address(adminPort) + "/api/points/0")
	if err != nil {
		return err
	}
	defer res.Body.Close()
	var point admin.Point
	if err := json.NewDecoder(res.Body).Decode(&point); err != nil {
		return err
	}
	failed := func(p admin.Plugin) bool { return p.Failures > 0 || !p.Running }
	if t := point.Transcode; t.Overruns+t.Restarts+len(t.Problems) > 0 || slices.ContainsFunc(point.Plugins, failed) {
		return fmt.Errorf("the point has not kept up: %+v, %+v", t, point.Plugins)
	}
	return nil
}

// sizes compares the transcode with one ffmpeg, in one size and in three.
func (b *bench) sizes(ctx context.Context) error {
	c, err := b.clip(ctx, "480p")
	if err != nil {
		return err
	}
	r, err := b.sideBySide(ctx, "640x480 at 30 fps with sound, no players", b.transcoding(ours, "", c), alone(c, nil, nil))
	if err != nil {
		return err
	}
	atMost("CPU, against one ffmpeg", r.of(ours, cores).dividedBy(r.of(oneFFmpeg, cores)), 1.2)
	r, err = b.sideBySide(ctx, "The same in three sizes", b.transcoding(ours, threeSizes, c), alone(c, []int{360, 180}, []int{700, 250}))
	if err != nil {
		return err
	}
	atMost("CPU, against one ffmpeg", r.of(ours, cores).dividedBy(r.of(oneFFmpeg, cores)), 1.15)
	return nil
}

// picturePlugins compares a transcode with a picture plugin and without one.
func (b *bench) picturePlugins(ctx context.Context) error {
	noChange, overlay, err := b.buildPicturePlugins(ctx)
	if err != nil {
		return err
	}
	const none, idle, drawing = "no plugin", "changes nothing", "overlay"
	for _, size := range []string{"480p", "720p"} {
		c, err := b.clip(ctx, size)
		if err != nil {
			return err
		}
		r, err := b.sideBySide(ctx, "A picture plugin at "+size, b.transcoding(none, "", c), b.transcoding(idle, noChange, c), b.transcoding(drawing, overlay, c))
		if err != nil {
			return err
		}
		atMost("CPU with one that changes nothing", r.of(idle, cores).dividedBy(r.of(none, cores)), 1.15)
		atMost("CPU with overlay", r.of(drawing, cores).dividedBy(r.of(none, cores)), 1.25)
	}
	return b.pictureDelay(ctx, noChange)
}

// buildPicturePlugins returns the settings of the scaffold's picture filter, and of the
// example overlay with a logo, a clock and a line of text.
func (b *bench) buildPicturePlugins(ctx context.Context) (noChange, overlay string, err error) {
	in := func(name string) string { return filepath.Join(b.dir, name) }
	for _, args := range [][]string{
		{b.wmbridge, "plugin", "new", "--stage", "picture", in("idle")},
		{b.wmbridge, "plugin", "build", in("idle"), "-o", in("idle.wasm")},
		{b.wmbridge, "plugin", "build", "examples/plugins/overlay", "-o", in("overlay.wasm")},
		{"ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=s=160x90,format=rgba,colorchannelmixer=aa=0.8", "-frames:v", "1", in("logo.png")},
	} {
		if out, err := exec.CommandContext(ctx, args[0], args[1:]...).CombinedOutput(); err != nil {
			return "", "", fmt.Errorf("%s: %w\n%s", strings.Join(args, " "), err, out)
		}
	}
	return "plugins: [{path: idle.wasm}]", "plugins: [{path: overlay.wasm, files: {logo: logo.png}, config: " + overlayText + "}]", nil
}

// pictureDelay measures how much later a frame reaches a player with a picture plugin.
func (b *bench) pictureDelay(ctx context.Context, plugin string) error {
	c, video, err := b.clipWithGap(ctx)
	if err != nil {
		return err
	}
	const none, staged = "no plugin", "picture plugin"
	r, err := b.compare(ctx, "From the push of 640x480 WMV to an RTSP player", b.timed(none, "", c, video), b.timed(staged, plugin, c, video))
	if err != nil {
		return err
	}
	var added samples
	for i, with := range r.of(staged, medianDelay) {
		added = append(added, (with-r.of(none, medianDelay)[i])*30/1000)
	}
	atMost("delay that the stage adds, in frames", added, 1)
	return nil
}
