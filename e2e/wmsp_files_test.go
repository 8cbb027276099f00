package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	countedWidth, countedHeight = 64, 48
	countedFrames               = 600
)

// countedFilms returns a folder with a minute of 10 fps and a keyframe each 2 s, as
// "indexed.wmv" and, cut off before its index, "bare.wmv". The brightness of a
// frame's two halves gives its number.
func countedFilms(t *testing.T) string {
	whole, err := os.ReadFile(testkit.Make(t, fmt.Sprintf("-f lavfi -i color=s=%dx%d:r=10:d=60,geq=lum=24+8*if(lt(X\\,W/2)\\,floor(N/25)\\,mod(N\\,25)):cb=128:cr=128 "+
		"-f lavfi -i sine=d=60:r=22050 -c:v wmv2 -q:v 2 -g 20 -sc_threshold 1000000000 -c:a wmav2 -b:a 32k -packet_size 1000", countedWidth, countedHeight)))
	if err != nil {
		t.Fatal(err)
	}
	file, err := asf.NewFile(bytes.NewReader(whole), int64(len(whole)))
	if err != nil {
		t.Fatal(err)
	}
	bare := whole[:len(file.RawHeader())+int(file.Packets())*file.Header().File.PacketSize]
	if len(bare) == len(whole) {
		t.Fatal("ffmpeg wrote no index")
	}
	dir := filepath.Dir(testkit.WriteFile(t, "indexed.wmv", whole))
	if err := os.WriteFile(filepath.Join(dir, "bare.wmv"), bare, 0o600); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestFFmpegSeeksInAFileByMMSH(t *testing.T) {
	parallel(t)
	dir := countedFilms(t)
	s := serve(t, fmt.Sprintf("points: {archive: {directory: %q}}", dir))
	source := watch(t, "", filepath.Join(dir, "indexed.wmv"), copied).finish(t)
	video, audio := ofType(source, "video").hashes(), ofType(source, "audio").hashes()
	players := make(map[string]*ffmpegPlayer)
	for _, name := range []string{"indexed.wmv", "bare.wmv"} {
		players[name] = watch(t, uncut+" -ss 57", s.url("mmsh", "archive/"+name), copied)
	}
	for name, p := range players {
		got := p.finish(t)
		// Copying starts where the server did: at the keyframe of 56 s.
		if frames := ofType(got, "video").hashes(); len(video) != countedFrames || !slices.Equal(frames, video[560:]) {
			t.Errorf("%s: got %d frames, which are not the last 40 of the file's %d", name, len(frames), len(video))
		}
		if sound := ofType(got, "audio").hashes(); len(sound) < len(audio)/20 || len(sound) > len(audio)/10 || !slices.Equal(sound, audio[len(audio)-len(sound):]) {
			t.Errorf("%s: got %d blocks of sound, which are not the last 4 s of the file's %d", name, len(sound), len(audio))
		}
	}
}

func TestPlayersOfAFileGetLinesInTheAccessLog(t *testing.T) {
	parallel(t)
	path := filepath.Join(t.TempDir(), "logs", "access.log")
	s := serve(t, fmt.Sprintf("access_log: %q\npoints: {archive: {directory: %q}}", path, filepath.Dir(clip(t))))
	url := s.url("mmsh", "archive/clip.wmv")
	for _, p := range []thirdParty{startMPlayer(t, url), startVLC(t, url), startFFmpeg(t, uncut, url)} {
		// One player may reach the end of the file while the test waits for another.
		testkit.Eventually(t, p.Path+" has played some of the file", func() bool {
			video, audio := p.progress()
			return video >= 10 && audio >= 10
		})
	}
	if err := s.interrupt(t); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var names, agents []string
	for line := range strings.Lines(string(text)) {
		values := strings.Fields(line)
		if values[0] == "#Fields:" {
			names = values[1:]
		}
		if line[0] == '#' {
			continue
		}
		field := func(name string) string { return values[slices.Index(names, name)] }
		if len(values) != len(names) || field("c-ip") != "127.0.0.1" || field("s-ip") != "127.0.0.1" || field("cs-uri-stem") != "/archive/clip.wmv" {
			t.Fatalf("the line is %q", line)
		}
		if number(field("sc-bytes")) > 20000 && field("videocodec") == "wmv2" {
			agents = append(agents, field("c-playerversion"))
		}
	}
	if slices.Sort(agents); !slices.Equal(agents, []string{"4.1.0.3856", "4.1.0.3856", "7.10.0.3059"}) {
		t.Errorf("the plays are by %v:\n%s", agents, text)
	}
}
