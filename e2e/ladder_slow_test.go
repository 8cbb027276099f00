//go:build slow

package e2e

import (
	"fmt"
	"strings"
	"testing"
)

func TestEachPlayerGetsARenditionByRTSPWithALoginAndInATunnel(t *testing.T) {
	parallel(t)
	const query = "live?rendition=120p&audio=aac"
	settings := "points: {live: {source: %q, renditions: [{size: 120p}], transcode: {audio: {codec: pcma}}}}"
	s := serveNative(t, fmt.Sprintf("users: [{name: viewer, password: secret, can: [play]}]\n"+settings, clip(t)))
	direct := strings.Replace(s.url("rtsp", query), "://", "://viewer:secret@", 1)
	tunnelled := "rtsp://viewer:secret@" + s.http + "/" + query
	longLived := "rtsp://viewer:secret@" + startTunnel(t, nil, "http://"+s.http).address + "/" + query
	for _, c := range [][2]string{{overUDP, direct}, {overHTTP, tunnelled}, {overTCP, longLived}} {
		p := watch(t, c[0], c[1], decoded)
		p.await(t, "it has the rendition", hasSize(pictureBytes(160, 120)))
		p.awaitFrames(t, 10, "video", "audio")
		p.requireClean(t)
		requireText(t, p.log.String(), "Audio: aac")
		p.kill()
	}
	// These pipelines take only AAC, and only a picture of the rendition's size.
	for _, source := range []string{"protocols=udp location=" + direct, "protocols=tcp+http location=" + strings.Replace(tunnelled, "rtsp:", "rtsph:", 1)} {
		p := launchGStreamer(t, "rtspsrc name=s latency=300 "+source+
			" s. ! rtph264depay ! avdec_h264 ! video/x-raw,height=120 ! filesink async=false location=video"+
			" s. ! rtpmp4gdepay ! avdec_aac ! filesink async=false location=audio", "rtsp", "libav")
		p.awaitProgress(t)
		p.kill()
	}
	// Debian's VLC can't log in, and would have no sound with G.711.
	open := serveNative(t, fmt.Sprintf(settings, clip(t)))
	startVLC(t, open.url("rtsp", query)).awaitProgress(t)
}

func TestFFmpegAndVLCPlayALadderThroughReloads(t *testing.T) {
	playLadderThroughReloads(t, "aac", func(index string) thirdParty { return startVLC(t, index) })
}

// GStreamer gets fMP4, since its MPEG-TS demuxer is packaged apart.
func TestFFmpegAndGStreamerPlayALadderThroughReloads(t *testing.T) {
	playLadderThroughReloads(t, "opus", func(index string) thirdParty {
		return launchGStreamer(t, "uridecodebin3 name=s uri="+index+
			" s.video_0 ! queue ! filesink async=false location=video"+
			" s.audio_0 ! queue ! filesink async=false location=audio", "libav", "adaptivedemux2")
	})
}

// playLadderThroughReloads has one player take the whole index, and ffmpeg take a rendition
// that is removed and added again.
func playLadderThroughReloads(t *testing.T, codec string, startPlayer func(index string) thirdParty) {
	parallel(t)
	source := clip(t)
	settings := func(renditions string) string {
		return fmt.Sprintf("points: {live: {source: %q, renditions: [%s], transcode: {audio: {codec: %s}}}}", source, renditions, codec)
	}
	s := serveNative(t, "reload_on_change: false\n"+settings("{size: 180p}, {size: 120p}"))
	s.awaitIndex(t, "320x240", "240x180", "160x120")
	index := s.url("http", "live/index.m3u8")
	small, adaptive := watch(t, fromTheStart, index+"?rendition=120p", decoded+" -autoscale 0"), startPlayer(index)
	for _, step := range []struct {
		renditions string
		index      []string
		bytes      int
	}{
		{"{size: 180p}, {size: 120p}", []string{"320x240", "240x180", "160x120"}, pictureBytes(160, 120)},
		{"{size: 90p}", []string{"320x240", "120x90"}, pictureBytes(320, 240)},
		{"{size: 120p, bitrate: 100k}", []string{"320x240", "160x120"}, pictureBytes(160, 120)},
	} {
		if out, err := s.reload(t, settings(step.renditions)); err != nil {
			t.Fatal(out)
		}
		s.awaitIndex(t, step.index...)
		small.await(t, "it has the picture of "+step.renditions, hasSize(step.bytes))
		small.awaitFrames(t, 50, "video", "audio")
		adaptive.awaitProgress(t)
	}
	small.requireClean(t)
	for _, stream := range small.streams() {
		requireRising(t, stream)
	}
}
