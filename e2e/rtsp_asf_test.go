package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

var rtspTransports = map[string]string{"tcp": overTCP, "udp": overUDP}

// shortWMV has keyframes a second apart, which are larger than an RTP packet.
func shortWMV(t *testing.T) string {
	return testkit.Make(t, "-f lavfi -i testsrc=s=160x120:r=25:d=3 -f lavfi -i anoisesrc=d=3 -c:v wmv2 -g 25 -c:a wmav2 -b:a 32k")
}

func TestFFmpegGetsALivePointsOwnFramesAsASF(t *testing.T) {
	parallel(t)
	path := shortWMV(t)
	source := watch(t, uncut, path, copied).finish(t)
	access := filepath.Join(t.TempDir(), "access.log")
	s := serve(t, fmt.Sprintf("access_log: %q\npoint_defaults: {transcode: {when: never}}", access))
	s.loop(t, path, "live")
	var players []*ffmpegPlayer
	for _, transport := range rtspTransports {
		players = append(players, watch(t, transport+" "+uncut, s.url("rtsp", "live?format=asf"), copied))
	}
	for _, p := range players {
		got := p.awaitFrames(t, 40, "video", "audio")
		for _, kind := range []string{"video", "audio"} {
			requireRun(t, ofType(got, kind).hashes(), ofType(source, kind).hashes())
			requireRising(t, ofType(got, kind))
		}
	}
	s.awaitPlayers(t, "live", len(players))

	// Over UDP, nothing but a BYE tells FFmpeg that the server has gone.
	if runtime.GOOS == "windows" {
		return // the server can only be killed there
	}
	s.killed.Store(true)
	if err := s.interrupt(t); err != nil {
		t.Error(err)
	}
	for _, p := range players {
		p.finish(t)
	}
	if text, err := os.ReadFile(access); !strings.Contains(string(text), " rtsp TCP ") || !strings.Contains(string(text), " rtsp UDP ") {
		t.Errorf("the access log has %q (%v)", text, err)
	}
}

func TestFFmpegGetsAWholeFileAsASFAndSeeksInIt(t *testing.T) {
	parallel(t)
	path := shortWMV(t)
	s := serve(t, fmt.Sprintf("points: {archive: {directory: %q, transcode: {when: never}}}", filepath.Dir(path)))
	url := s.url("rtsp", "archive/made.asf?format=asf")
	requireSame := func(t *testing.T, transport, before, after string) {
		parallel(t)
		got, want := watch(t, transport+" "+before, url, after).finish(t), watch(t, before, path, after).finish(t)
		for _, kind := range []string{"video", "audio"} {
			if got, want := ofType(got, kind).frames, ofType(want, kind).frames; len(want) == 0 || !slices.Equal(got, want) {
				t.Errorf("the %d frames of %s are not the file's %d", len(got), kind, len(want))
			}
		}
	}
	for name, transport := range rtspTransports {
		t.Run(name, func(t *testing.T) { requireSame(t, transport, uncut, copied) })
	}
	t.Run("seek", func(t *testing.T) { requireSame(t, overTCP, uncut+" -ss 1.5", decoded) })
}
