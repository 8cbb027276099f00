//go:build slow

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/speechtest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/text/mrcppool"
	"github.com/wmbridge/wmbridge/internal/text/speechserver"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestLibriVoxComesOutAsCaptionsAboutAsWellAsTheEngineReadsIt(t *testing.T) {
	// Not in parallel, since a recognizer that is starved of CPU misses utterances.
	reading := newReading(t)
	direct := speechtest.WordErrorRate(recognize(t, reading.path, reading.spans...), reading.text)
	settings := config.Default().Speech
	settings.RTSP, settings.SIP, settings.Control = 0, 0, 0
	engines, err := speechserver.Start(settings, testkit.NewLog(t).Logger())
	if err != nil {
		t.Fatal(err)
	}
	defer engines.Close()
	dir, points := t.TempDir(), []string{"v1", "v2"}
	s := serveNative(t, fmt.Sprintf("point_defaults: {captions: {transcript: %q}}\npoints: {v1: {captions: {server: %q}}, v2: {captions: {server: %q}}}",
		dir, engines.VersionURL(mrcp.V1), engines.VersionURL(mrcp.V2)))
	var recordings []recording
	var pushes []*process
	for _, point := range points {
		stop := s.loop(t, silentFilm(t), point)
		recordings = append(recordings, record(t, s, point))
		stop()
		pushes = append(pushes, newProcess(t, binary, "push", reading.path, s.url("http", point)).start(t))
	}
	for i, point := range points {
		if err := pushes[i].wait(t); err != nil {
			t.Fatal(err)
		}
		s.loop(t, silentFilm(t), point)
	}
	for i, point := range points {
		s.await(t, point, "the reading is recognised", func(p admin.Point) bool { return p.Captions.Pending == 0 })
		cues := s.cues(t, point)
		rate := speechtest.WordErrorRate(textOf(cues), reading.text)
		t.Logf("%s: %.1f%% of words are wrong, and %.1f%% with the engine alone", point, 100*rate, 100*direct)
		if rate > direct+0.05 || slices.ContainsFunc(cues, func(c admin.Cue) bool { return c.Duration > 7.5 }) {
			t.Errorf("the cues are %+v", cues)
		}
		recordings[i].awaitCaptions(t, textOf(cues))

		files, _ := filepath.Glob(filepath.Join(dir, point+"-*.vtt"))
		if len(files) != 1 {
			t.Fatalf("the transcripts are %q", files)
		}
		if vtt, _ := os.ReadFile(files[0]); strings.Count(string(vtt), " --> ") != len(cues) {
			t.Errorf("the transcript is %s", vtt)
		}
	}
}

func TestWithADelayCuesLineUpWithTheSpeech(t *testing.T) {
	// Not in parallel, since a recognizer that is starved of CPU outlasts any delay.
	needsSpeech(t)
	s := serveNative(t, "points: {live: {captions: {server: builtin, delay: 15s}}}")
	s.loop(t, testkit.WriteFile(t, "talk.wmv", demo.Talk), "live")
	recording := record(t, s, "live")
	recording.awaitCaptions(t, "your time good morning")
	// Sentences begin every four seconds, and with no delay a cue comes near the end of that.
	screens := testkit.ClosedCaptions(t, recording.path)
	shown := screens[1+slices.IndexFunc(screens[1:], func(s testkit.Screen) bool {
		return s.At > time.Second && strings.HasPrefix(s.Bottom(), "good morning")
	})].At
	linesUp := func(onset time.Duration) bool { return shown > onset-300*time.Millisecond && shown < onset+time.Second }
	if spoken := speechOnsets(t, recording.path); !slices.ContainsFunc(spoken, linesUp) {
		t.Errorf("the caption is at %v, and sentences begin at %v", shown, spoken)
	}
}

func TestTheMediaGoesOnWhileTheSpeechServerIsDown(t *testing.T) {
	parallel(t)
	// What answers there is no speech server.
	wrong := serve(t, noTranscode)
	s := serveNative(t, fmt.Sprintf("points: {live: {captions: {server: 'rtsp://%s/media'}, announcements: {server: 'rtsp://%s/media'}}}", wrong.rtsp, wrong.http))
	s.loop(t, testkit.WriteFile(t, "talk.wmv", demo.Talk), "live")
	recording := record(t, s, "live")
	s.await(t, "live", "both are tried again", func(p admin.Point) bool {
		return p.Captions.State == mrcppool.Down && p.Captions.Failures > 2 && p.Announcements.State == mrcppool.Down && p.Announcements.LastError != nil
	})
	if out, err := s.say(t, "live", "anyone there"); err == nil || !strings.Contains(out, "connecting to the speech server") {
		t.Errorf("say gave %v: %s", err, out)
	}
	if status := s.post(t, "/api/points/live/captions", `{"text": "Typed <instead>"}`); status != http.StatusAccepted {
		t.Fatalf("a caption got %d", status)
	}
	recording.awaitCaptions(t, "Typed")
	if p := s.point(t, "live"); p.Transcode.Restarts > 0 || strings.Count(s.log.String(), "the speech server has failed") != 2 {
		t.Errorf("the point is %+v", p)
	}
}

func TestTheDemoShowsCaptionsAndAnAnnouncement(t *testing.T) {
	// Not in parallel, since a recognizer that is starved of CPU misses utterances.
	needsSpeech(t)
	s := launch(t, newProcess(t, binary, append([]string{"demo"}, anyPorts...)...))
	s.log.Await(t, "Ready. ")
	requireText(t, s.log.String(), s.url("rtsp", "talk"), "wmbridge say --admin")
	talk, live := record(t, s, "talk"), record(t, s, "live")
	talk.awaitCaptions(t, "the first question")
	live.awaitCaptions(t, "This announcement was typed.")
}
