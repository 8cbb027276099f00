package e2e

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/speechtest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

const (
	stillPicture = "-f lavfi -i color=s=160x120:r=10:d="
	speechWMA    = " -c:v wmv2 -g 10 -c:a wmav2 -ar 16000 -ac 1 -b:a 32k -packet_size 600"
)

func needsSpeech(t testing.TB) {
	testkit.Tool(t, "flite")
	testkit.Tool(t, "pocketsphinx_batch")
}

func silentFilm(t testing.TB) string {
	return testkit.Make(t, stillPicture+"2 -f lavfi -i anullsrc=d=2"+speechWMA)
}

type span struct{ from, length time.Duration }

// reading is the LibriVox clips in one file of WMV and WMA, a second apart.
type reading struct {
	path, text string
	spans      []span
}

func newReading(t testing.TB) (r reading) {
	const rate = speechtest.Rate
	clips, pause := speechtest.LibriVox(t), make([]int16, rate)
	length := func(samples []int16) time.Duration { return pcm.Duration(int64(len(samples)), rate) }
	sound := pause
	for _, clip := range clips {
		r.spans = append(r.spans, span{length(sound), length(clip.Samples)})
		sound = slices.Concat(sound, clip.Samples, pause)
	}
	r.text = speechtest.Transcript(clips)
	r.path = testkit.Make(t, fmt.Sprint(stillPicture, length(sound).Seconds(), " -f s16le -ar 16000 -i ", testkit.WriteFile(t, "reading.raw", pcm.Append(nil, sound)), speechWMA))
	return r
}

// recognize runs pocketsphinx itself on parts of a file's sound.
func recognize(t testing.TB, path string, spans ...span) string {
	sound := pcm.Mono(testkit.Run(t, "ffmpeg", "-v", "error", "-i", path, "-af", "aresample=16000:async=1:first_pts=0", "-ac", "1", "-f", "s16le", "-"), 1)
	at := func(d time.Duration) int { return min(max(pcm.Count(d, speechtest.Rate), 0), len(sound)) }
	var parts [][]int16
	for _, s := range spans {
		parts = append(parts, sound[at(s.from):at(s.from+s.length)])
	}
	return speechtest.Direct(t, parts...)
}

// speechOnsets returns when sound begins in a file, each time after half a second without.
func speechOnsets(t testing.TB, path string) (onsets []time.Duration) {
	report := testkit.Run(t, "ffmpeg", "-v", "error", "-i", path, "-vn", "-af", "silencedetect=n=-30dB:d=0.5,ametadata=print:file=-", "-f", "null", "-")
	for _, m := range regexp.MustCompile(`silence_end=(\S+)`).FindAllSubmatch(report, -1) {
		seconds, _ := strconv.ParseFloat(string(m[1]), 64)
		onsets = append(onsets, time.Duration(seconds*float64(time.Second)))
	}
	if len(onsets) == 0 {
		t.Fatal("the recording has no speech")
	}
	return onsets
}

func textOf(cues []admin.Cue) string {
	var texts []string
	for _, c := range cues {
		texts = append(texts, c.Text)
	}
	return strings.Join(texts, " ")
}

// recording is ffmpeg copying an RTSP stream to a file.
type recording struct {
	*process
	path string
}

// record returns once a second has been recorded, with some video.
func record(t testing.TB, s *server, point string) recording {
	r := recording{path: filepath.Join(t.TempDir(), "recording.ts")}
	r.process = newProcess(t, testkit.Tool(t, "ffmpeg"), "-nostdin", "-v", "error", "-progress", "-", "-rtsp_transport", "tcp",
		"-i", s.url("rtsp", point), "-c", "copy", "-flush_packets", "1", r.path)
	progress := &testkit.Log{}
	r.Stdout = progress
	r.start(t)
	aSecond := regexp.MustCompile(`(?s)frame=[1-9].*out_time_us=\d{7}`)
	testkit.Eventually(t, "ffmpeg records", func() bool { return aSecond.MatchString(progress.String()) })
	return r
}

// awaitCaptions waits until ffmpeg finds text in the recording's CEA-608.
func (r recording) awaitCaptions(t testing.TB, text string) {
	t.Helper()
	shown := ""
	defer func() {
		if t.Failed() {
			t.Logf("ffmpeg shows %q", shown)
		}
	}()
	testkit.Eventually(t, fmt.Sprintf("ffmpeg shows %q", text), func() bool {
		time.Sleep(time.Second)
		shown = testkit.RolledUp(testkit.ClosedCaptions(t, r.path))
		return strings.Contains(strings.NewReplacer("|", " ", "’", "'").Replace(shown), text)
	})
}
