package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// fromTheStart keeps ffmpeg from reading seconds of a live playlist before it plays.
const fromTheStart = "-analyzeduration 500000"

// FFmpeg 5 hands out the subtitles of a live stream only once that has ended.
func TestFFmpegReadsTheSubtitlesOfHLS(t *testing.T) {
	parallel(t)
	s := serveNative(t, "points: {live: {linger: 0s, captions: {delay: 1s}}}")
	stop := s.loop(t, clip(t), "live")
	index := s.url("http", "live/index.m3u8")
	s.awaitHLS(t)
	ffmpeg := newProcess(t, testkit.Tool(t, "ffmpeg"), "-nostdin", "-strict", "experimental", "-live_start_index", "0", "-i", index, "-map", "0:s", "-f", "srt", "-").start(t)
	ffmpeg.log.Await(t, ".vtt")
	s.caption(t, "live", "Привет 你好 a<b & c", 1)
	testkit.Eventually(t, "a segment has the cue", func() bool {
		time.Sleep(100 * time.Millisecond)
		segments := uris(s.fetch(t, "live/hls-captions.m3u8").body)
		return strings.Contains(s.fetch(t, "live/"+segments[len(segments)-1]).body, "Привет")
	})
	stop()
	if err := ffmpeg.wait(t); err != nil {
		t.Fatal(err)
	}
	requireText(t, ffmpeg.log.String(), "Привет 你好 a<b & c")
}

func TestHLSFollowsAReload(t *testing.T) {
	parallel(t)
	s := serveNative(t, fmt.Sprintf("reload_on_change: false\npoints: {live: {source: %q}}", clip(t)))
	s.awaitHLS(t)
	ffmpeg := watch(t, fromTheStart, s.url("http", "live/index.m3u8"), decoded+" -autoscale 0")
	ffmpeg.awaitFrames(t, 10, "video", "audio")
	if out, err := s.reload(t, fmt.Sprintf("points: {live: {source: %q, transcode: {video: {size: 160x120}}}}", clip(t))); err != nil {
		t.Fatal(out)
	}
	ffmpeg.await(t, "it has the new size", hasSize(160*120*3/2))
	if out, err := s.reload(t, "points: {other: }"); err != nil {
		t.Fatal(out)
	}
	ffmpeg.finish(t) // at EXT-X-ENDLIST
	ffmpeg.requireClean(t)
}

func TestVLCFollowsTheASXFile(t *testing.T) {
	parallel(t)
	s := serve(t, "point_defaults: {transcode: {when: never}}")
	s.loop(t, clip(t), "live")
	startVLC(t, s.url("http", "live.asx")).awaitProgress(t)
}
