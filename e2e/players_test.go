package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// thirdParty is a player that shows what it has decoded.
type thirdParty struct {
	*process
	// progress returns numbers that grow as pictures and sound are decoded.
	progress func() (video, audio int64)
}

// awaitProgress waits until the player has decoded more of both tracks.
func (p thirdParty) awaitProgress(t *testing.T) {
	t.Helper()
	const enough = 10
	hadVideo, hadAudio := p.progress()
	done := func() bool {
		video, audio := p.progress()
		return video >= hadVideo+enough && audio >= hadAudio+enough
	}
	testkit.Eventually(t, p.Path+" decodes pictures and sound", func() bool { return done() || !p.running() })
	if !done() {
		t.Fatalf("%s ended: %v", p.Path, p.err)
	}
}

// rawFiles makes a folder that anyone can write, and returns the progress of the
// files "video" and "audio" in it.
func rawFiles(t *testing.T) (dir string, progress func() (video, audio int64)) {
	dir, err := os.MkdirTemp("", "wmbridge-player") //nolint:usetesting // Another user can't reach into t.TempDir.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	if err := os.Chmod(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	units := func(name string, unit int64) int64 {
		info, err := os.Stat(filepath.Join(dir, name))
		if err != nil {
			return 0
		}
		return info.Size() / unit
	}
	return dir, func() (int64, int64) { return units("video", 320*240*3/2), units("audio", 8192) }
}

func startVLC(t *testing.T, url string) thirdParty {
	dir, progress := rawFiles(t)
	p := newProcess(t, testkit.Tool(t, "vlc"), "-I", "dummy", "--no-dbus", "--no-metadata-network-access", "--play-and-exit",
		"--vout", "yuv", "--yuv-file", "video", "--aout", "afile", "--audiofile-file", "audio", "--no-audiofile-wav", url)
	p.Dir, p.Env = dir, append(os.Environ(), "HOME="+dir)
	dropRoot(p.Cmd)
	return thirdParty{p.start(t), progress}
}

func startMPlayer(t *testing.T, url string) thirdParty {
	dir, progress := rawFiles(t)
	p := newProcess(t, testkit.Tool(t, "mplayer"), "-noconfig", "all", "-nolirc", "-quiet", "-noconsolecontrols",
		"-vo", "yuv4mpeg:file=video", "-ao", "pcm:nowaveheader:file=audio", url)
	p.Dir, p.Env = dir, append(os.Environ(), "HOME="+dir)
	return thirdParty{p.start(t), progress}
}

func startGStreamer(t *testing.T, url, protocol string) thirdParty {
	return launchGStreamer(t, "rtspsrc name=s latency=300 protocols="+protocol+" location="+url+
		" s. ! rtph264depay ! avdec_h264 ! filesink async=false location=video"+
		" s. ! rtpmp4gdepay ! avdec_aac ! filesink async=false location=audio", "rtsp", "libav")
}

// launchGStreamer runs a pipeline that needs these plugins, which are packaged apart.
func launchGStreamer(t *testing.T, pipeline string, plugins ...string) thirdParty {
	for _, name := range plugins {
		if exec.CommandContext(t.Context(), testkit.Tool(t, "gst-inspect-1.0"), "--plugin", name).Run() != nil {
			testkit.Missing(t, "GStreamer's plugin "+name)
		}
	}
	dir, progress := rawFiles(t)
	p := newProcess(t, testkit.Tool(t, "gst-launch-1.0"), strings.Fields(pipeline)...)
	p.Dir = dir
	return thirdParty{p.start(t), progress}
}

func startFFmpeg(t *testing.T, options, url string) thirdParty {
	p := watch(t, options, url, decoded)
	return thirdParty{p.process, func() (int64, int64) {
		streams := p.streams()
		return int64(len(ofType(streams, "video").frames)), int64(len(ofType(streams, "audio").frames))
	}}
}

func TestPlayersLogIn(t *testing.T) {
	parallel(t)
	s := serveNative(t, "users: [{name: viewer, password: 007, can: [play]}]")
	s.loop(t, clip(t), "live")
	with := func(login, url string) string { return strings.Replace(url, "://", "://"+login+"@", 1) }
	rtsp, mmsh := s.url("rtsp", "live"), s.url("mmsh", "live")
	for _, url := range []string{rtsp, mmsh, with("viewer:7", rtsp), with("viewer:7", mmsh)} {
		if p := watch(t, "", url, decoded); p.wait(t) == nil || !strings.Contains(p.log.String(), "401") {
			t.Errorf("%s was not refused with 401", url)
		}
	}
	startFFmpeg(t, overTCP, with("viewer:007", rtsp)).awaitProgress(t)
	startGStreamer(t, with("viewer:007", rtsp), "tcp").awaitProgress(t)
	if out, err := command(t, "probe", with("viewer:007", mmsh)); err != nil || !strings.Contains(out, "wmv2") {
		t.Errorf("probe with a login: %v\n%s", err, out)
	}
}
