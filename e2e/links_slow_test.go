//go:build slow

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func startMPV(t *testing.T, url string) thirdParty {
	dir, progress := rawFiles(t)
	p := newProcess(t, testkit.Tool(t, "mpv"), "--no-config", "--ytdl=no", "--vo=image", "--vo-image-outdir=frames", "--ao=pcm", "--ao-pcm-file=audio", url)
	p.Dir, p.Env = dir, append(os.Environ(), "HOME="+dir)
	return thirdParty{p.start(t), func() (int64, int64) {
		frames, _ := os.ReadDir(filepath.Join(dir, "frames"))
		_, audio := progress()
		return int64(len(frames)), audio
	}}
}

func TestRealPlayersPlayHTTPAndMMSLinksToTheHTTPPort(t *testing.T) {
	parallel(t)
	s := serveNative(t, fmt.Sprintf("points: {live: {source: %q}}", clip(t)))
	web, mms := s.url("http", "live"), s.url("mms", "live")
	for _, p := range []thirdParty{
		startVLC(t, web), startMPlayer(t, web), startMPV(t, web), startFFmpeg(t, "", web), startVLC(t, web+".asx"), startVLC(t, mms), startMPlayer(t, mms),
	} {
		p.awaitProgress(t)
	}
}
