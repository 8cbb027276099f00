package config

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestASourceIsOneItemOrSeveralAndItsSecretsAreNotShown(t *testing.T) {
	const url = "MMS://me:secret@origin/live?key=secret"
	file := writeFile(t, "points: {a: {source: '"+url+"', fallback: [a@b.wmv, 'http://other/b.asx']}}")
	c := mustLoad(t, Options{File: file})
	if p := c.Points["a"]; !slices.Equal(p.Source, []string{url}) || !slices.Equal(p.Fallback, []string{filepath.Join(filepath.Dir(file), "a@b.wmv"), "http://other/b.asx"}) {
		t.Errorf("got %q and %q", p.Source, p.Fallback)
	}
	if text := dump(t, c); strings.Contains(text, "secret") || !strings.Contains(text, "a@b.wmv") {
		t.Errorf("the dump is %s", text)
	}
}

func TestWrongSources(t *testing.T) {
	for text, want := range map[string]string{
		"points: {a: {source: 'rtsp://me:secret@camera/1'}}":              "mmsh, mms, http or https URL",
		"points: {a: {fallback: ['mmsh://']}}":                            "mmsh, mms, http or https URL",
		"points: {a: {source: a.wmv, redirect: 'http://b/c'}}":            "takes no push",
		"points: {a: {forward: 'mms://me:secret@b/c'}}":                   "URL to push to",
		"points: {a: {forward: 'rtsps://b/c', transcode: {when: never}}}": "needs the transcode",
		"points: {a: {forward: 'rtsp://b/c', transcode: {when: never}}}":  "needs the transcode",
		"points: {a: {source: 'mms://me:12/secret@host/a'}}":              "%2F",
		"point_defaults: {source: a.wmv}":                                 "set it on a point",
	} {
		if _, err := Load(Options{File: writeFile(t, text)}); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gives %v", text, err)
		}
	}
}

func TestAPasswordThatWouldBeTakenForAHostIsRefusedAndNotShown(t *testing.T) {
	for _, setting := range []string{
		"points: {a: {source: 'http://LOGIN@127.0.0.1:8081/radio'}}",
		"points: {a: {source: 'LOGIN@host/radio'}}",
		"points: {a: {fallback: [a.wmv, 'mms://LOGIN@host']}}",
		"points: {a: {forward: 'rtsp://LOGIN@edge.example/live'}}",
		"points: {a: {redirect: 'http://LOGIN@host/live'}}",
		"points: {a: {captions: {server: 'rtsp://LOGIN@host/media'}}}",
		"points: {a: {captions: {grammar: 'http://LOGIN@host/g'}}}",
		"points: {a: {announcements: {server: 'sip:LOGIN@host'}}}",
		"speech: {recognizer: {url: 'https://LOGIN@host/v1'}}",
		"speech: {synthesizer: {url: 'https://LOGIN@host/v1'}}",
	} {
		for _, login := range []string{"enc:zq@zq#zq", "enc:zq@zq/zq", "enc:zq@zq?zq", "enc:12#zq", "enc:12/zq", "enc:?zq", "enc:zq/zq"} {
			text := strings.ReplaceAll(setting, "LOGIN", login)
			if got := refusal(t, Options{File: writeFile(t, text)}); strings.Contains(got, "zq") {
				t.Errorf("%s gives %s", text, got)
			}
		}
	}
	wantParts(t, refusal(t, Options{File: writeFile(t, "points: {a: {source: [http://enc:p@ss,2@host/radio]}}")}), "holds a comma")
	wantParts(t, refusal(t, Options{File: writeFile(t, "points: {a: {captions: {server: 'sip:me:12;x@host'}}}")}), "has an @ after its host")
}

func TestAnAtSignThatEndsNoPasswordIsAccepted(t *testing.T) {
	loadText(t, `
points:
  d: {source: [mmsh://me:pw@encoder:8080, /home/me@example.org/a.wmv]}
  a: {source: ['mmsh://me:p@ss@origin:8080/live@2', 'mmsh://encoder:8080', logo@2x.wmv]}
  c: {redirect: 'http://other/a@b'}
  b: {captions: {server: 'sip:mrcp@host:8060;transport=tcp'}, fallback: 'C:/media/a@b.wmv'}
speech: {recognizer: {url: 'https://api.example.com/run/@cf/whisper'}}`)
}

func TestATargetMayBeInsideTLS(t *testing.T) {
	c := loadText(t, "points: {a: {forward: ['https://me:secret@b/c?key=secret', 'rtsps://me:secret@b/c']}}")
	wantParts(t, dump(t, c), "https://hidden@b/c?hidden", "rtsps://hidden@b/c")
}
