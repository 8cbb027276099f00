package config

import (
	"errors"
	"regexp"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

var uriForm = regexp.MustCompile(`^[A-Za-z][A-Za-z\d+.-]*:.`)

// checkMRCP validates a speech server's address. Its error does not quote the
// value, which may hold a password.
func checkMRCP(s string) error {
	// The MRCP client also ends the host at a semicolon.
	if err := safeurl.CheckLogin(strings.ReplaceAll(s, ";", "#")); err != nil {
		return err
	}
	if rest, ok := strings.CutPrefix(s, "sip:"); ok {
		address, _, _ := strings.Cut(rest[strings.LastIndex(rest, "@")+1:], ";")
		if !hasBlank(s) && !strings.Contains(rest, "/") && hasHost("sip://"+address, "sip") {
			return nil
		}
	}
	if s == "" || s == Builtin || hasHost(s, "rtsp") {
		return nil
	}
	return errors.New("must be builtin, an MRCP v1 server such as rtsp://host:1554/media, or a v2 server such as sip:host:8060")
}

// checkEndpoint validates an HTTP engine's URL. Its error does not quote the
// value, which may hold a password.
func checkEndpoint(s string) error {
	if err := safeurl.CheckLogin(s); err != nil {
		return err
	}
	if s == "" || hasHost(s, "http", "https") {
		return nil
	}
	return errors.New("must be a whole http or https URL with no spaces, such as http://127.0.0.1:8081/v1/audio/transcriptions")
}

func checkURI(s string) error {
	if err := safeurl.CheckLogin(s); err != nil && isURL(s) {
		return err
	}
	if !uriForm.MatchString(s) || hasBlank(s) {
		return errors.New("must be a URI with no spaces, such as builtin:speech/transcribe")
	}
	return nil
}

func checkToken(s string) error {
	if hasBlank(s) {
		return errors.New(`must hold no space or control character; leave out "Bearer"`)
	}
	return nil
}

func (ps *problems) checkPointSpeech(p Point, at keyPath) {
	if p.Transcode.When != WhenNever {
		return
	}
	if p.Captions.Server != "" {
		ps.add("", at.with("captions", "server"), "needs the decoded sound, which transcode.when: never does not give; use always or on_demand")
	}
	if p.Announcements.Server != "" {
		ps.add("", at.with("announcements", "server"), "needs the sound to be encoded again, which transcode.when: never rules out; use always or on_demand")
	}
}

func (ps *problems) checkSpeech(s Speech) {
	at := keyPath{"speech"}
	if !s.AllowOpen && !isLoopback(s.Host) && checkHost(s.Host) == nil {
		ps.add("", at.with("host"), "%s lets anyone on the network use the engines, since MRCP has no logins; "+
			`to allow that, put "allow_open: true" under speech in the settings file`, s.Host)
	}
	if s.RTSP == Off && s.SIP == Off {
		ps.add("", at.with("sip"), "cannot be off while speech.rtsp is: clients need one of them")
	}
	if s.Control == Off && s.SIP != Off {
		ps.add("", at.with("control"), "cannot be off while speech.sip is on: MRCP v2 needs both")
	}
	usual := Default().Speech
	ps.checkDistinct(at, []listener{{"rtsp", s.RTSP, usual.RTSP}, {"sip", s.SIP, usual.SIP}, {"control", s.Control, usual.Control}})
	if s.Recognizer.Engine == SpeechHTTP && s.Recognizer.URL == "" {
		ps.add("", at.with("recognizer", "engine"), "http needs speech.recognizer.url")
	}
	if s.Synthesizer.Engine == SpeechHTTP && s.Synthesizer.URL == "" {
		ps.add("", at.with("synthesizer", "engine"), "http needs speech.synthesizer.url")
	}
}
