package e2e

import (
	"bytes"
	"crypto/md5"
	"fmt"
	"image/jpeg"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

const (
	// halves reduces each picture to whether its left and its right half are bright.
	halves = "-map 0:v -map 0:a " + decoded + " -vf scale=2:1:flags=area,format=gray,lut=c0=255*gt(val\\,128)"
	// quickStart keeps ffmpeg from studying a stream for seconds.
	quickStart = " -analyzeduration 500000"
)

var leftHalfDark = fmt.Sprintf("%x", md5.Sum([]byte{0, 255}))

// whiteClip returns a file of white pictures of 160x120, with a tone.
func whiteClip(t *testing.T) string {
	return testkit.Make(t, "-f lavfi -i color=white:r=10:s=160x120 -f lavfi -i sine -t 4 -c:v wmv2 -g 10 -c:a wmav2")
}

// maskSettings hides the left half of a picture of 160x120 in every output.
func maskSettings(mask, engine, more string) string {
	return fmt.Sprintf(`points:
  edge: {transcode: {when: never}}
  live:
    transcode: {engine: %s, windows_media: transcoded, video: {keyframe_interval: 1s}}
    renditions: [{size: 60p}]
    plugins: [{path: %q, on_error: drop, time_limit: 1s, config: {x: 0, y: 0, width: 80, height: 120, mode: black}}]
%s`, engine, mask, more)
}

func requireMasked(t *testing.T, output string, streams []stream) {
	t.Helper()
	video := ofType(streams, "video")
	for i, f := range video.frames {
		if f.hash != leftHalfDark {
			t.Errorf("picture %d of %d by %s is not masked", i, len(video.frames), output)
			return
		}
	}
	if len(video.frames) == 0 {
		t.Errorf("no picture came by %s", output)
	}
}

func TestAMaskHoldsInEveryTranscodedOutput(t *testing.T) {
	parallel(t)
	testMaskHolds(t, binary, "ffmpeg")
}

func testMaskHolds(t *testing.T, program, engine string) {
	mask, dir := example(t, "mask"), t.TempDir()
	record := fmt.Sprintf("    record: {dir: %q, transcoded: true}\n", dir)
	s := serveWith(t, program, maskSettings(mask, engine, record))
	if _, err := s.reload(t, maskSettings(mask, engine, record+"    forward: ["+s.url("http", "edge")+"]")); err != nil {
		t.Fatal(err)
	}
	// H.264 would be passed through if there were no mask.
	stopEncoder := s.loop(t, testkit.Make(t, "-f lavfi -i color=white:r=10:s=160x120 -f lavfi -i sine -t 4 -c:v libx264 -g 10 -bf 0 -c:a aac"), "live")
	s.await(t, "edge", "the push onward has begun", func(p admin.Point) bool { return p.State == admin.Live })
	players := map[string]*ffmpegPlayer{
		"RTSP":          watch(t, overTCP+quickStart, s.url("rtsp", "live"), halves),
		"a rendition":   watch(t, overTCP+quickStart, s.url("rtsp", "live?rendition=60p&audio=opus"), halves),
		"mmsh":          watch(t, quickStart, s.url("mmsh", "live"), halves),
		"ASF over RTSP": watch(t, overTCP+quickStart, s.url("rtsp", "live?format=asf"), halves),
		"a push onward": watch(t, quickStart, s.url("mmsh", "edge"), halves),
	}
	awaitAll := func() {
		for _, p := range players {
			p.awaitFrames(t, 5, "video", "audio")
		}
	}
	awaitAll()
	_, snapshot := s.get(t, "/api/points/live/snapshot.jpg")
	requireMaskedSnapshot(t, snapshot)

	// The file is replaced by one that traps, which takes a picture to find out.
	if err := os.WriteFile(mask, tinyPlugin(t, pictureVideo, traps), 0o600); err != nil {
		t.Fatal(err)
	}
	s.log.Await(t, "a replaced plugin failed")
	awaitAll()
	for output, p := range players {
		requireMasked(t, output, p.streams())
	}
	requireText(t, players["mmsh"].log.String(), "Video: wmv2", "Audio: wmav2")

	stopEncoder()
	if err := s.interrupt(t); err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob(filepath.Join(dir, "*", "*.asf"))
	if len(files) != 1 {
		t.Fatalf("the recordings are %q", files)
	}
	requireMasked(t, "the recording", watch(t, "", files[0], halves).finish(t))
}

func TestNobodyWhoComesAfterAReloadAddsAMaskGetsACachedPicture(t *testing.T) {
	parallel(t)
	mask, dir := example(t, "mask"), t.TempDir()
	s := serveNative(t, "points: {live: , edge: }")
	stopEncoder := s.loop(t, whiteClip(t), "live")
	testkit.Eventually(t, "there is a snapshot to cache", func() bool {
		status, _ := s.get(t, "/api/points/live/snapshot.jpg")
		return status == http.StatusOK
	})
	if _, err := s.reload(t, maskSettings(mask, "ffmpeg", fmt.Sprintf("    record: {dir: %q, transcoded: true}\n", dir))); err != nil {
		t.Fatal(err)
	}
	testkit.Eventually(t, "there is a snapshot again", func() bool {
		status, snapshot := s.get(t, "/api/points/live/snapshot.jpg")
		if status == http.StatusOK {
			requireMaskedSnapshot(t, snapshot)
		}
		return status == http.StatusOK
	})
	player := watch(t, quickStart, s.url("mmsh", "live"), halves)
	requireMasked(t, "mmsh", player.awaitFrames(t, 10, "video"))
	stopEncoder()
	if err := s.interrupt(t); err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob(filepath.Join(dir, "*", "*.asf"))
	if len(files) == 0 {
		t.Fatal("there is no recording")
	}
	for i, file := range files { // The first may have only the sound from before the new header.
		if i == len(files)-1 || len(testkit.Run(t, "ffprobe", "-v", "quiet", "-select_streams", "v", "-show_packets", file)) > 0 {
			requireMasked(t, "the recording", watch(t, "", file, halves).finish(t))
		}
	}
}

func requireMaskedSnapshot(t *testing.T, snapshot []byte) {
	t.Helper()
	picture, err := jpeg.Decode(bytes.NewReader(snapshot))
	if err != nil {
		t.Fatalf("the snapshot is %.80q: %v", snapshot, err)
	}
	if red, _, _, _ := picture.At(20, 60).RGBA(); red > 0x4000 {
		t.Error("the snapshot is not masked")
	}
}

const pictureVideo = 0x105

func TestWithAMaskNoSnapshotShowsTheOriginalAndCheckNamesWhatDoes(t *testing.T) {
	parallel(t)
	plugin := testkit.WriteFile(t, "mask.wasm", tinyPlugin(t, pictureVideo, passes))
	s := serveNative(t, fmt.Sprintf(`points: {live: {transcode: {when: on_demand}, plugins: [{path: %q, on_error: drop}], record: {dir: %q}}}`, plugin, t.TempDir()))
	s.loop(t, whiteClip(t), "live")
	s.await(t, "live", "a keyframe has come", func(p admin.Point) bool { return p.Recording.File != "" })
	if status, _ := s.get(t, "/api/points/live/snapshot.jpg?optional"); status != http.StatusNoContent {
		t.Errorf("with no transcode running, the snapshot gives %d", status)
	}
	const warning = "still carry the original picture, without mask.wasm: mmsh, ASF over RTSP, recordings"
	requireText(t, mustRun(t, "check", "-c", s.settingsFile()), warning)
	requireText(t, s.log.String(), warning)
}

func TestWindowsMediaPlayersKeepOneHeaderAcrossSourcesAndReloads(t *testing.T) {
	parallel(t)
	const settings = "points: {live: {transcode: {windows_media: transcoded, video: {keyframe_interval: 1s}}, %s}}"
	s := serveNative(t, fmt.Sprintf(settings, ""))
	stop := s.loop(t, whiteClip(t), "live")
	player := watch(t, quickStart, s.url("mmsh", "live"), "-map 0:v -map 0:a "+decoded)
	player.awaitFrames(t, 5, "video", "audio")
	stop()
	s.loop(t, testkit.Make(t, "-f lavfi -i color=red:r=15:s=128x64 -t 4 -c:v wmv1 -g 15"), "live") // It has no sound.
	first := ofType(player.streams(), "video").frames[0].hash
	player.await(t, "it shows the second source", func(streams []stream) bool {
		video := ofType(streams, "video").frames
		return video[len(video)-1].hash != first
	})
	if _, err := s.reload(t, fmt.Sprintf(settings, "renditions: [{size: 32p}]")); err != nil {
		t.Fatal(err)
	}
	streams := player.awaitFrames(t, 20, "video", "audio")
	for _, track := range streams {
		requireRising(t, track)
	}
	if size := ofType(streams, "video").facts["dimensions"]; size != "160x120" || strings.Contains(player.log.String(), "Stream changed") {
		t.Errorf("the pictures are %s, and ffmpeg says:\n%s", size, player.log)
	}
}
