package ssml

import (
	"strings"
	"testing"
)

func TestSpeechIsTakenUpToEachLimit(t *testing.T) {
	most := strings.Repeat("a! ", 9998) + "<break time='1s'/><mark name='m'/>"
	for want, bodies := range map[string][2]string{
		"over 10000":   {most, most + "a!"},
		"a time of up": {"<break time='60s'/>", "<break time='60001ms'/>"},
	} {
		if err := new(Script).AddMarkup([]byte("<speak>" + bodies[0] + "</speak>")); err != nil {
			t.Error(err)
		}
		if err := new(Script).AddMarkup([]byte("<speak>" + bodies[1] + "</speak>")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestASentenceIsCutAt400Bytes(t *testing.T) {
	for end, want := range map[string]int{"a": 400, "aa": 400, "é": 399} {
		var s Script
		if err := s.AddText(strings.Repeat("a", 399) + end); err != nil || len(s.Segments[0].Text) != want {
			t.Errorf("399 bytes and %q begin with a piece of %d, want %d (%v)", end, len(s.Segments[0].Text), want, err)
		}
	}
}
