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

func TestSoundComesOutInTheChosenForm(t *testing.T) {
	parallel(t)
	const (
		tone   = "-f lavfi -i sine=f=440:r=44100:d=6 -c:a wmav2"
		centre = "-f lavfi -i sine=f=440:r=48000:d=6,pan=5.1|FC=c0 -c:a ac3"
		rear   = "-f lavfi -i sine=f=440:r=48000:d=6,pan=5.1|BL=c0 -c:a ac3"
	)
	for name, c := range map[string]struct {
		source, settings, described, loud string
		channels                          int
	}{
		"AAC":                    {tone, "", "aac (LC), 48000 Hz, stereo", "12", 2},
		"Opus":                   {tone, "codec: opus", "opus, 48000 Hz, stereo", "12", 2},
		"µ-law":                  {tone, "codec: pcmu", "pcm_mulaw, 8000 Hz, mono", "1", 1},
		"A-law":                  {tone, "codec: pcma", "pcm_alaw, 8000 Hz, mono", "1", 1},
		"the centre, mixed down": {centre, "", "aac (LC), 48000 Hz, stereo", "12", 2},
		"rear left, mixed down":  {rear, "", "aac (LC), 48000 Hz, stereo", "1", 2},
		"the centre, kept":       {centre, "channels: 6", "aac (LC), 48000 Hz, 5.1", "3", 6},
	} {
		t.Run(name, func(t *testing.T) {
			parallel(t)
			if name == "Opus" && !strings.Contains(string(testkit.Run(t, testkit.Engine(t), "-encoders")), "libopus") {
				testkit.Missing(t, "an FFmpeg with libopus")
			}
			p := transcodeOf(t, testkit.Make(t, c.source), "audio: {"+c.settings+"}", levels)
			p.awaitFrames(t, 3, "audio")
			p.kill()
			if !strings.Contains(p.log.String(), "Audio: "+c.described) || loudChannels(p, c.channels) != c.loud {
				t.Errorf("want %s with sound in channels %s, and there is sound in %q", c.described, c.loud, loudChannels(p, c.channels))
			}
			p.requireClean(t)
		})
	}
}

func TestTheConfiguredLanguageIsPlayed(t *testing.T) {
	parallel(t)
	path := testkit.Make(t, "-f lavfi -i sine=d=6,pan=stereo|FL=c0 -f lavfi -i sine=d=6,pan=stereo|FR=c0 -map 0 -map 1 -c:a pcm_s16le"+
		" -metadata:s:0 language=eng -metadata:s:1 language=deu")
	for language, want := range map[string]string{`""`: "1", "de-AT": "2", "fr": "1"} {
		p := transcodeOf(t, path, "audio: {language: "+language+"}", levels)
		p.awaitFrames(t, 2, "audio")
		if p.kill(); loudChannels(p, 2) != want {
			t.Errorf("with language %s there is sound in channel %q, want %s", language, loudChannels(p, 2), want)
		}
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
