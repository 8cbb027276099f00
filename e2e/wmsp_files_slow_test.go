//go:build slow

package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// frameNumbers reads the numbers of such frames in a YUV4MPEG file, each once.
func frameNumbers(path string) (numbers []int) {
	b, _ := os.ReadFile(path) // the player may have yet to make it
	for _, picture := range bytes.Split(b, []byte("FRAME\n"))[1:] {
		if len(picture) >= countedWidth*countedHeight {
			row := picture[countedWidth*countedHeight/2:]
			digit := func(x int) int { return (int(row[x]) - 24 + 4) / 8 }
			numbers = append(numbers, 25*digit(countedWidth/4)+digit(3*countedWidth/4))
		}
	}
	return slices.Compact(numbers)
}

// VLC seeks by an offset that it estimates from the bitrate. It is sent the file in
// real time, so it could not reach these frames before the others by reading on.
func TestVLCSeeksInAFileByMMSH(t *testing.T) {
	parallel(t)
	s := serve(t, fmt.Sprintf("points: {archive: {directory: %q}}", countedFilms(t)))
	pictures := make(map[string]string)
	for _, name := range []string{"indexed.wmv", "bare.wmv"} {
		dir, _ := rawFiles(t)
		p := newProcess(t, testkit.Tool(t, "vlc"), "-I", "dummy", "--no-dbus", "--no-metadata-network-access", "--start-time", "41",
			"--vout", "yuv", "--yuv-file", "video", "--yuv-chroma", "I420", "--aout", "afile", "--audiofile-file", "audio", s.url("mmsh", "archive/"+name))
		p.Dir, p.Env = dir, append(os.Environ(), "HOME="+dir)
		dropRoot(p.Cmd)
		p.start(t)
		pictures[name] = filepath.Join(dir, "video")
	}
	for name, path := range pictures {
		testkit.Eventually(t, "VLC shows pictures of "+name, func() bool { return len(frameNumbers(path)) >= 10 })
		// It waits for a keyframe. On a busy machine it may drop frames, or show the
		// file's first few before it seeks.
		got := slices.DeleteFunc(frameNumbers(path), func(n int) bool { return n < 5 })
		if got[0] < 400 || got[0] > 450 || !slices.IsSorted(got) {
			t.Errorf("%s: VLC shows the frames %v, and not those from about 420 on", name, got)
		}
		t.Logf("%s: %v", name, got)
	}
}
