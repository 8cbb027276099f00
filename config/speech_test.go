package config

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestSpeechMistakesGiveOneErrorEach(t *testing.T) {
	point := func(s string) string { return "points: {a: {" + s + "}}" }
	for _, tc := range [][2]string{
		{point("captions: {server: 'http://a:hunter2@b/'}"), "must be builtin"},
		{point("captions: {server: 'sip:'}"), "must be builtin"},
		{point("captions: {server: 'sip://host'}"), "must be builtin"},
		{point("captions: {grammar: transcribe}"), "must be a URI"},
		{point("captions: {delay: 31}"), "maximum of 30s"},
		{point(`captions: {language: "en\r\nA: b"}`), "language tag"},
		{point(`announcements: {voice: "a\nb"}`), "control character"},
		{point("announcements: {duck: 61}"), "maximum of 60"},
		{point("captions: {server: builtin}, transcode: {when: never}"), "points.a.captions.server: needs the decoded sound"},
		{"point_defaults: {announcements: {server: builtin}, transcode: {when: never}}\npoints: {a: }", "point_defaults.announcements.server: needs"},
		{"speech: {host: 0.0.0.0}", "allow_open: true"},
		{"speech: {rtsp: off, sip: off}", "clients need one"},
		{"speech: {control: off}", "v2 needs both"},
		{"speech: {rtsp: 1544}", "speech.rtsp: port 1544 is also speech.control"},
		{"speech: {rtp_ports: 5000}", "such as 5000-5199"},
		{"speech: {rtp_ports: 5000-4000}", "rising range"},
		{"speech: {recognizer: {engine: http}}", "needs speech.recognizer.url"},
		{"speech: {synthesizer: {engine: http}}", "needs speech.synthesizer.url"},
		{"speech: {synthesizer: {url: 'a:hunter2@b'}}", "whole http or https URL"},
		{"speech: {recognizer: {token: Bearer hunter2}}", `leave out "Bearer"`},
	} {
		got := refusal(t, Options{File: writeFile(t, tc[0])})
		wantParts(t, got, "s.yaml:1", tc[1])
		if strings.Contains(got, "\n") || strings.Contains(got, "hunter2") {
			t.Errorf("%s gave more than one error, or a secret:\n%s", tc[0], got)
		}
	}
}

func TestOpenSpeechServerTakesTheFilesConsent(t *testing.T) {
	wantParts(t, refusal(t, Options{Flags: set("speech.allow_open=true")}), "only in the settings file")
	mustLoad(t, Options{Flags: set("speech.host=0.0.0.0"), File: writeFile(t, "speech: {allow_open: true}")})
}

func TestSpeechSettingsLoadAndDumpWithoutSecrets(t *testing.T) {
	file := writeFile(t, `
speech:
  rtp_ports: 5000-5199
  recognizer: {url: "https://a:hunter2@b/c?key=hunter2", token: hunter2}
  synthesizer: {engine: off}
points:
  a:
    captions: {server: "sip:a:hunter2@[::1]:8060;transport=tcp", grammar: "http://a:hunter2@b/g", transcript: text}
    announcements: {server: "rtsp://a:hunter2@b/media"}
`)
	c := mustLoad(t, Options{File: file})
	if c.Speech.RTPPorts != (PortRange{5000, 5199}) || c.Speech.Synthesizer.Engine != SpeechOff ||
		c.Points["a"].Captions.Transcript != filepath.Join(filepath.Dir(file), "text") {
		t.Errorf("got %+v", c)
	}
	text := dump(t, c)
	if strings.Contains(text, "hunter2") {
		t.Errorf("a secret shows in:\n%s", text)
	}
	wantParts(t, strings.Join(loadText(t, text).Warnings, "\n"), "token under speech is the placeholder")
}
