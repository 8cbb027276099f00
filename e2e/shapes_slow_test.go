//go:build slow

package e2e

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestPicturesComeOutEvenAndSquare(t *testing.T) {
	parallel(t)
	for name, c := range map[string]struct{ source, settings, want string }{
		"odd size":          {"testsrc=s=175x143:r=15:d=4 -c:v msmpeg4v3", "", "174x142"},
		"one line high":     {"testsrc=s=64x1:r=15:d=4 -c:v mpeg4 -packet_size 200", "", "64x2 64x16"}, // OpenH264 needs 16 lines
		"anamorphic":        {"testsrc=s=360x288:r=15:d=4,setsar=64/45 -c:v wmv2", "", "512x288"},
		"fitted into a box": {"testsrc=s=320x240:r=15:d=4 -c:v wmv2", "video: {size: 200x200}", "200x150"},
		"given a height":    {"testsrc=s=360x288:r=15:d=4,setsar=64/45 -c:v wmv2", "video: {size: 144p}", "256x144"},
		"H.264 resized":     {"testsrc=s=320x240:r=15:d=4 -c:v libx264 -g 15", "video: {size: 160x}", "160x120"},
		"Motion JPEG":       {"testsrc=s=160x120:r=15:d=4 -c:v mjpeg", "", "160x120"},
	} {
		t.Run(name, func(t *testing.T) {
			parallel(t)
			p := transcodeOf(t, testkit.Make(t, "-f lavfi -i "+c.source), c.settings, decoded)
			streams := p.awaitFrames(t, 5, "video")
			if facts := streams[0].facts; len(streams) != 1 || !slices.Contains(strings.Fields(c.want), facts["dimensions"]) || facts["sar"] != "1/1" {
				t.Errorf("got %d streams, and a picture of %s with pixels of %s; want %s", len(streams), facts["dimensions"], facts["sar"], c.want)
			}
			p.requireClean(t)
		})
	}
}

func TestPassedThroughVideoKeepsTheShapeThatItsHeaderStates(t *testing.T) {
	parallel(t)
	square := testkit.Make(t, "-f lavfi -i testsrc=s=160x120:r=15:d=4 -c:v libx264 -pix_fmt yuv420p -g 15")
	s := serveNative(t, "")
	s.loop(t, testkit.Make(t, "-i "+square+" -c copy -map_metadata -1 -aspect 16:9"), "live")
	for name, p := range map[string]*ffmpegPlayer{
		"RTSP": watch(t, overTCP, s.url("rtsp", "live"), decoded),
		"HLS":  watch(t, "", s.url("http", "live")+"/index.m3u8", decoded),
	} {
		if facts := p.awaitFrames(t, 5, "video")[0].facts; facts["dimensions"] != "160x120" || facts["sar"] != "4/3" {
			t.Errorf("by %s the picture is %s with pixels of %s", name, facts["dimensions"], facts["sar"])
		}
		p.requireClean(t)
	}
}

func TestAVariableFrameRateKeepsItsTimesAndKeyframeSpacing(t *testing.T) {
	parallel(t)
	// A second of 20 fps, then one of 4 fps, and so on, for so long that the test never sees it loop.
	path := testkit.Make(t, `-f lavfi -i testsrc=s=160x120:r=20:d=100 -vf select=lt(mod(n\,40)\,20)+not(mod(n\,5)) -vsync passthrough -c:v wmv2`)
	p := transcodeOf(t, path, "", decoded+" -vf showinfo")
	keyframe := regexp.MustCompile(`pts_time:([0-9.]+) .* iskey:1`)
	p.await(t, "it has four keyframes", func([]stream) bool { return len(keyframe.FindAllString(p.log.String(), -1)) >= 4 })

	keys := keyframe.FindAllStringSubmatch(p.log.String(), -1)
	for i := 2; i < len(keys); i++ { // the first is the cached one
		if step := number(keys[i][1]) - number(keys[i-1][1]); math.Abs(step-2) > 0.002 {
			t.Errorf("keyframes are %.3f s apart", step)
		}
	}
	steps := map[int]int{}
	frames := p.streams()[0].frames
	for i := 1; i < len(frames); i++ {
		if frames[i-1].time >= number(keys[1][1]) {
			steps[int(math.Round(1000*(frames[i].time-frames[i-1].time)))]++
		}
	}
	if len(steps) != 2 || steps[50] == 0 || steps[250] == 0 {
		t.Errorf("the steps between frames, in ms, are %v; want only 50 and 250", steps)
	}
}

func TestTheConfiguredBitrateIsKept(t *testing.T) {
	parallel(t)
	path := testkit.Make(t, "-f lavfi -i testsrc2=s=320x240:r=10:d=8,noise=alls=20:allf=t -c:v wmv2 -q:v 3")
	const count, want = 60, 200_000
	frames := transcodeOf(t, path, "video: {bitrate: 200k}", "-c copy").awaitFrames(t, count, "video")[0].frames
	size := 0
	for _, f := range frames[:count] {
		size += f.size
	}
	if got := 8 * size / (count / 10); got < want*3/4 || got > want*5/4 {
		t.Errorf("the video has %d b/s", got)
	}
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
