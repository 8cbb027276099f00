package e2e

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// transcodeOf pushes a file to a point with the given transcode settings, and
// returns a player of it with the given output options.
func transcodeOf(t *testing.T, path, settings, options string) *ffmpegPlayer {
	t.Helper()
	s := serveNative(t, "point_defaults: {transcode: {"+settings+"}}")
	s.loop(t, path, "live")
	return watch(t, overTCP, s.url("rtsp", "live"), options)
}

func TestInterlacedVideoLosesItsCombs(t *testing.T) {
	parallel(t)
	path := testkit.Make(t, "-f lavfi -i testsrc=s=320x240:r=50:d=4,scroll=h=0.02,interlace=lowpass=off -c:v mpeg4 -q:v 2 -flags +ildct+ilme")
	verdict := regexp.MustCompile(`single\.current_frame=(\w+)`)
	combedShare := func(settings string) float64 {
		p := transcodeOf(t, path, settings, decoded+" -vf idet,metadata=print:key=lavfi.idet.single.current_frame")
		p.awaitFrames(t, 30, "video")
		frames := verdict.FindAllStringSubmatch(p.log.String(), -1)
		combed := slices.DeleteFunc(slices.Clone(frames), func(m []string) bool { return m[1] != "tff" && m[1] != "bff" })
		return float64(len(combed)) / float64(len(frames))
	}
	if without, with := combedShare("video: {deinterlace: never}"), combedShare(""); without < 0.8 || with > 0.2 {
		t.Errorf("%.0f%% of the frames are combed by default, and %.0f%% with deinterlacing off", 100*with, 100*without)
	}
}

var levelLine = regexp.MustCompile(`astats\.(\d)\.RMS_level=(\S+)`)

const levels = " -af asetnsamples=8000,astats=metadata=1:reset=1:measure_overall=none:measure_perchannel=RMS_level,ametadata=print"

// loudChannels returns the channels, from 1, in which a player last heard something.
func loudChannels(p *ffmpegPlayer, channels int) (loud string) {
	found := levelLine.FindAllStringSubmatch(p.log.String(), -1)
	for _, m := range found[max(len(found)-channels, 0):] {
		if m[2] != "-inf" && number(m[2]) > -40 {
			loud += m[1]
		}
	}
	return loud
}

func TestTheSettingsChooseTheCodecAndTheLanguageOfTheSound(t *testing.T) {
	parallel(t)
	path := testkit.Make(t, "-f lavfi -i sine=d=6,pan=stereo|FL=c0 -f lavfi -i sine=d=6,pan=stereo|FR=c0 -map 0 -map 1 -c:a pcm_s16le"+
		" -metadata:s:0 language=eng -metadata:s:1 language=deu")
	p := transcodeOf(t, path, "audio: {codec: opus, language: de}", levels)
	p.awaitFrames(t, 3, "audio")
	p.kill()
	requireText(t, p.log.String(), "Audio: opus, 48000 Hz, stereo")
	if loud := loudChannels(p, 2); loud != "2" {
		t.Errorf("there is sound in channels %q, and the German track has it in channel 2", loud)
	}
}

func TestOnDemandTranscodesOnlyForPlayers(t *testing.T) {
	parallel(t)
	s := serveNative(t, "points: {live: {transcode: {when: on_demand}}, raw: {transcode: {when: never}}}")
	s.loop(t, clip(t), "raw")
	s.loop(t, clip(t), "live")
	if p := watch(t, overTCP, s.url("rtsp", "raw"), decoded); p.wait(t) == nil || !strings.Contains(p.log.String(), "not transcoded") {
		t.Error("a player of a point that is never transcoded was not told so")
	}
	if s.point(t, "live").Transcode.Running {
		t.Fatal("the transcoder runs with no player")
	}
	p := watch(t, overTCP, s.url("rtsp", "live"), detectors)
	requireSync(t, p, 1)
	p.kill()
	s.await(t, "live", "the transcoder stops", func(p admin.Point) bool { return !p.Transcode.Running })
	watch(t, overTCP, s.url("rtsp", "live"), decoded).awaitFrames(t, 10, "video", "audio")
}
