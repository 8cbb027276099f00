package plugintry

import (
	"fmt"
	"strings"
	"testing"
)

func TestParseCue(t *testing.T) {
	for text, want := range map[string]string{
		"Hello":        `untimed 0s "Hello"`,
		"x=y":          `untimed 0s "x=y"`,
		"0=Hello":      `0s 0s "Hello"`,
		"1.5s+3s=a=b":  `1.5s 3s "a=b"`,
		"5=Hello":      "need units",
		"1s+2=Hello":   "need units",
		"1s=":          "has no text",
		"1m30s=Später": `1m30s 0s "Später"`,
	} {
		cue, err := ParseCue(text)
		got := fmt.Sprintf("untimed %v %q", cue.Duration, cue.Text)
		if err != nil {
			got = err.Error()
		} else if cue.Time != nil {
			got = fmt.Sprintf("%v %v %q", *cue.Time, cue.Duration, cue.Text)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func FuzzParseCue(f *testing.F) {
	f.Add("1.5s+3s=Hello")
	f.Fuzz(func(t *testing.T, text string) {
		cue, err := ParseCue(text)
		if err == nil && (!strings.HasSuffix(text, cue.Text) || cue.Duration < 0 || cue.Time != nil && *cue.Time < 0) {
			t.Errorf("%q gives %+v", text, cue)
		}
	})
}
