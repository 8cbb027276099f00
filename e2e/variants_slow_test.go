//go:build slow

package e2e

import (
	"fmt"
	"testing"
)

func TestAMaskHoldsOnTheEmbeddedEngine(t *testing.T) {
	embeddedTests.join(t)
	testMaskHolds(t, needsEmbedded(t), "embedded")
}

func TestVLCAndMPlayerPlayTranscodedWindowsMedia(t *testing.T) {
	parallel(t)
	s := serveNative(t, "points: {live: {transcode: {windows_media: transcoded}}}")
	s.loop(t, clip(t), "live")
	for _, player := range []thirdParty{startVLC(t, s.url("mmsh", "live")), startMPlayer(t, s.url("mmsh", "live"))} {
		player.awaitProgress(t)
	}
}

func TestFlashAndBeepStayTogetherInEveryVariant(t *testing.T) {
	parallel(t)
	s := serveNative(t, "points: {live: {transcode: {windows_media: transcoded}, renditions: [{size: 120p}]}}")
	s.loop(t, clip(t), "live")
	check := func(options, url string) {
		player := watch(t, options, url, detectors)
		defer player.kill()
		requireSync(t, player, 1)
	}
	check(quickStart, s.url("mmsh", "live"))
	for _, query := range []string{"", "?rendition=120p&audio=opus", "?audio=pcma"} {
		check(overTCP, s.url("rtsp", "live"+query))
	}
}

func TestAReloadChangesVariantsAndDropsNobody(t *testing.T) {
	parallel(t)
	const settings = "points: {live: {transcode: {windows_media: %s}, renditions: [%s]}}"
	s := serveNative(t, fmt.Sprintf(settings, "original", "{size: 60p}"))
	s.loop(t, whiteClip(t), "live")
	const tracks = "-map 0:v -map 0:a " + decoded
	players := []*ffmpegPlayer{
		watch(t, overTCP, s.url("rtsp", "live"), tracks),
		watch(t, overTCP, s.url("rtsp", "live?rendition=60p"), tracks),
		watch(t, overTCP, s.url("rtsp", "live?audio=opus"), tracks),
	}
	windowsMedia := watch(t, uncut, s.url("mmsh", "live"), copied)
	windowsMedia.awaitFrames(t, 5, "video", "audio")
	for _, next := range [][2]string{{"original", "{size: 60p}"}, {"original", "{size: 90p}, {size: 60p, bitrate: 50k}"}, {"transcoded", ""}, {"original", "{size: 60p}"}} {
		if _, err := s.reload(t, fmt.Sprintf(settings, next[0], next[1])); err != nil {
			t.Fatal(err)
		}
		for _, p := range players {
			for _, track := range p.awaitFrames(t, 25, "video", "audio") {
				requireRising(t, track)
			}
		}
		s.awaitPlayers(t, "live", len(players)+1)
	}
}
