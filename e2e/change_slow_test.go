//go:build slow

package e2e

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestTheWrapOfTheASFClockIsNotSeen(t *testing.T) {
	parallel(t)
	const wrap = (1 << 32) * time.Millisecond
	path := rewrite(t, clip(t), func(h *asf.Header) { h.File.Preroll = 0 }, func(f asf.Frame) []asf.Frame {
		f.Time += wrap - 4*time.Second
		return []asf.Frame{f}
	})
	s := serveNative(t, "")
	s.loop(t, path, "live")
	rtsp, mmsh := watch(t, overTCP, s.url("rtsp", "live"), detectors), watch(t, uncut+" -copyts", s.url("mmsh", "live"), copied)
	requireSync(t, rtsp, 3)
	for _, video := range []stream{ofType(rtsp.streams(), "video"), ofType(mmsh.awaitFrames(t, 1, "video"), "video")} {
		for i := 2; i < len(video.frames); i++ { // ffmpeg gives the first frame from RTSP no time
			if step := video.frames[i].time - video.frames[i-1].time; step <= 0 || step > 0.1 {
				t.Fatalf("the video steps by %.3f s at %.3f", step, video.frames[i].time)
			}
		}
	}
}

func TestATrackThatNeverSendsIsNotOffered(t *testing.T) {
	parallel(t)
	path := rewrite(t, clip(t), func(*asf.Header) {}, func(f asf.Frame) []asf.Frame {
		return slices.DeleteFunc(unchanged(f), func(f asf.Frame) bool { return f.Stream == 1 })
	})
	s := serveNative(t, "")
	s.loop(t, path, "live")
	if streams := watch(t, overTCP, s.url("rtsp", "live"), decoded).awaitFrames(t, 10, "audio"); len(streams) != 1 {
		t.Errorf("the player was offered %d tracks", len(streams))
	}
}

func TestAnUnknownCodecIsNamedAndSparesTheRest(t *testing.T) {
	parallel(t)
	path := rewrite(t, clip(t), func(h *asf.Header) {
		video, _ := h.Streams[0].Video()
		video.FourCC = [4]byte([]byte("QXZ9"))
		h.Streams[0].TypeData = video.TypeData()
	}, unchanged)
	s := serveNative(t, "")
	s.loop(t, path, "live")
	watch(t, overTCP, s.url("rtsp", "live"), decoded).awaitFrames(t, 10, "audio")
	status := s.point(t, "live").Transcode
	if len(status.Problems) != 1 || !strings.Contains(status.Problems[0], `no decoder for the video codec fourcc "QXZ9"`) || status.Restarts > 0 {
		t.Errorf("the transcoder's state is %+v", status)
	}
	got := watch(t, uncut, s.url("mmsh", "live"), copied).awaitFrames(t, 10, "video")
	requireRun(t, got[0].hashes(), watch(t, uncut, clip(t), copied).finish(t)[0].hashes())
}
