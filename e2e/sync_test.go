package e2e

import (
	"math"
	"regexp"
	"slices"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

const (
	maxSyncError = 0.045
	// detectors make ffmpeg print the time of each white frame, and of the start of each beep.
	detectors = decoded + " -vf signalstats,metadata=print:key=lavfi.signalstats.YAVG:value=225:function=greater" +
		" -af silencedetect=noise=-25dB:duration=0.3"
)

var (
	whiteFrame = regexp.MustCompile(`pts_time:([0-9.]+)`)
	beepStart  = regexp.MustCompile(`silence_end: ([0-9.]+)`)
)

// syncErrors returns by how much each beep that a player has heard follows its
// flash, if it has seen that.
func syncErrors(p *ffmpegPlayer) []float64 {
	text := p.log.String()
	var flashes, errs []float64
	previous := math.Inf(-1)
	for _, m := range whiteFrame.FindAllStringSubmatch(text, -1) {
		at := number(m[1])
		// A flash among the cached frames has no beep.
		if at-previous > 0.3 && at > 0.2 {
			flashes = append(flashes, at)
		}
		previous = at
	}
	for _, m := range beepStart.FindAllStringSubmatch(text, -1) {
		beep := number(m[1])
		if i := slices.IndexFunc(flashes, func(flash float64) bool { return math.Abs(beep-flash) < 1 }); i >= 0 {
			errs = append(errs, beep-flashes[i])
		}
	}
	return errs
}

// requireSync waits for n more beeps, and checks all so far.
func requireSync(t *testing.T, p *ffmpegPlayer, n int) {
	t.Helper()
	n += len(syncErrors(p))
	p.await(t, "it has heard the beeps", func([]stream) bool { return len(syncErrors(p)) >= n })
	errs := syncErrors(p)
	t.Logf("beep minus flash, in seconds: %.3f", errs)
	if slices.ContainsFunc(errs, func(e float64) bool { return math.Abs(e) > maxSyncError }) {
		t.Errorf("sound and picture are more than %g s apart", maxSyncError)
	}
}

func TestPassedThroughTracksAreUntouchedAndInSync(t *testing.T) {
	parallel(t)
	for name, options := range map[string]string{"baseline": "-profile:v baseline", "b-frames": "-bf 3 -b_strategy 0"} {
		t.Run(name, func(t *testing.T) {
			parallel(t)
			path := testkit.Make(t, "-i "+clip(t)+" -t 6 -vf setpts=PTS-STARTPTS -af asetpts=PTS-0.046/TB,atrim=start=0"+
				" -c:v libx264 -g 50 -sc_threshold 0 "+options+" -c:a aac")
			source := watch(t, "", path, decoded).finish(t)
			sourceSound := ofType(watch(t, uncut, path, copied).finish(t), "audio")
			s := serve(t, "ffmpeg: there-is-none\npoint_defaults: {transcode: {engine: ffmpeg}}")
			s.loop(t, path, "live")

			player := watch(t, overTCP, s.url("rtsp", "live"), detectors)
			sound := watch(t, overTCP, s.url("rtsp", "live"), "-map 0:a -c copy")
			requireSync(t, player, 2)
			video := ofType(player.streams(), "video")
			requireRun(t, video.hashes(), ofType(source, "video").hashes())
			requireRising(t, video)
			heard := ofType(sound.awaitFrames(t, 10, "audio"), "audio").hashes()
			requireRun(t, heard[:10], sourceSound.hashes())
		})
	}
}
