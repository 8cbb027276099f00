package testkit

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"
)

// Screen is the text that a caption decoder shows from a certain time on.
type Screen struct {
	At    time.Duration
	Lines []string
}

// Bottom returns the newest line of roll-up captions.
func (s Screen) Bottom() string { return strings.TrimSpace(s.Lines[len(s.Lines)-1]) }

var subtitleMarkup = regexp.MustCompile(`</?font[^>]*>|\{\\[^}]*\}|\\h|\r`)

// ClosedCaptions has ffmpeg decode the CEA-608 in a file's video.
func ClosedCaptions(t testing.TB, path string) (screens []Screen) {
	t.Helper()
	source := "movie='" + strings.NewReplacer(`\`, `/`, `:`, `\:`).Replace(path) + "'[out0+subcc]"
	srt := Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", source, "-map", "0:s", "-f", "srt", "-")
	for block := range strings.SplitSeq(subtitleMarkup.ReplaceAllString(string(srt), ""), "\n\n") {
		lines := strings.Split(strings.TrimSpace(block), "\n")
		if len(lines) < 3 {
			continue
		}
		var h, m, s, ms time.Duration
		if _, err := fmt.Sscanf(lines[1], "%d:%d:%d,%d", &h, &m, &s, &ms); err != nil {
			t.Fatal(err)
		}
		screens = append(screens, Screen{At: h*time.Hour + m*time.Minute + s*time.Second + ms*time.Millisecond, Lines: lines[2:]})
	}
	return screens
}

// RolledUp returns the newest line of each screen, joined by "|".
func RolledUp(screens []Screen) string {
	var lines []string
	for _, s := range screens {
		lines = append(lines, s.Bottom())
	}
	return strings.Join(lines, "|")
}
