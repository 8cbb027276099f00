//go:build slow

package e2e

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestGStreamerAndMPlayerPlayASF(t *testing.T) {
	parallel(t)
	path := shortWMV(t)
	s := serve(t, fmt.Sprintf("point_defaults: {transcode: {when: never}}\npoints: {archive: {directory: %q}, live: {source: [%q]}}", filepath.Dir(path), path))
	s.log.Await(t, "source started")
	gstreamer := func(protocol string) func(*testing.T, string) thirdParty {
		return func(t *testing.T, url string) thirdParty {
			// In the mode that it picks for a file, it can stay buffering at the end.
			return launchGStreamer(t, "rtspsrc buffer-mode=none latency=300 protocols="+protocol+" location="+url+
				" ! rtpasfdepay ! asfdemux name=d d. ! queue ! avdec_wmv2 ! filesink async=false location=video"+
				" d. ! queue ! avdec_wmav2 ! filesink async=false location=audio", "rtsp", "libav", "asf")
		}
	}
	for name, start := range map[string]func(*testing.T, string) thirdParty{
		"GStreamer over TCP": gstreamer("tcp"), "GStreamer over UDP": gstreamer("udp"), "MPlayer": startMPlayer,
	} {
		t.Run(name, func(t *testing.T) {
			parallel(t)
			live, file := start(t, s.url("rtsp", "live?format=asf")), start(t, s.url("rtsp", "archive/made.asf?format=asf"))
			live.awaitProgress(t)
			testkit.Eventually(t, "the file ends", func() bool { return !file.running() })
			// Progress counts pictures four times as large as these 75.
			if video, audio := file.progress(); video < 75/4 || audio == 0 {
				t.Errorf("the file ended after %d units of video and %d of sound", video, audio)
			}
		})
	}
}
