package ffmpeg

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// folderWithFFmpeg returns a new folder, and the program in it.
func folderWithFFmpeg(t *testing.T) (dir, program string) {
	dir = t.TempDir()
	program = filepath.Join(dir, "ffmpeg")
	if runtime.GOOS == "windows" {
		program += ".exe"
	}
	if err := os.WriteFile(program, nil, 0o700); err != nil {
		t.Fatal(err)
	}
	return dir, program
}

// A dot on the PATH has every system look in the working folder first, as Windows always does.
func TestFFmpegIsFoundBesideTheProgramAndNeverForBeingInTheWorkingFolder(t *testing.T) {
	installed, onPath := folderWithFFmpeg(t)
	own, beside := folderWithFFmpeg(t)
	downloads, _ := folderWithFFmpeg(t)
	empty := t.TempDir()
	for name, c := range map[string]struct {
		path                     []string
		own, working, want, fail string
	}{
		"on the PATH and beside":        {path: []string{installed}, own: own, working: empty, want: onPath},
		"only beside":                   {path: []string{empty}, own: own, working: empty, want: beside},
		"beside, after a double click":  {path: []string{"."}, own: own, working: own, want: beside},
		"beside, and another in reach":  {path: []string{"."}, own: own, working: downloads, want: beside},
		"on the PATH, another in reach": {path: []string{".", installed}, own: empty, working: downloads, want: onPath},
		"only in the working folder":    {path: []string{"."}, own: empty, working: downloads, fail: "only in the working folder"},
		"nowhere":                       {path: []string{empty}, own: empty, working: empty, fail: "ffmpeg is not installed"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(c.working)
			t.Setenv("PATH", strings.Join(c.path, string(filepath.ListSeparator)))
			got, err := locate("ffmpeg", []string{c.own})
			if got != c.want || err != nil && (c.fail == "" || !strings.Contains(err.Error(), c.fail)) {
				t.Errorf("got %q and %v, want %q or %q", got, err, c.want, c.fail)
			}
		})
	}
}

func TestAPathToFFmpegIsNeverReplaced(t *testing.T) {
	own, _ := folderWithFFmpeg(t)
	if got, err := locate(filepath.Join(t.TempDir(), "ffmpeg"), []string{own}); err == nil {
		t.Errorf("got %s", got)
	}
}
