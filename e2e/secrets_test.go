package e2e

import (
	"bufio"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/auth/passhash"
)

// Every secret of these tests holds the mark.
const (
	secretMark    = "zq7x"
	userPassword  = secretMark + "-password"
	wrongPassword = secretMark + "-guess"
	mistypedName  = secretMark + "-name" // people type their password in its place
	requestKey    = secretMark + "-request"
)

var userHash = passhash.New("hashed", userPassword).Text()

// anySecret also matches the forms that a password has in the settings and in a request.
var anySecret = sync.OnceValue(func() *regexp.Regexp {
	forms := append(regexp.MustCompile(`\w{20,}`).FindAllString(userHash, -1), secretMark, "response=")
	for _, login := range []string{"all:" + userPassword, "all:" + wrongPassword, "far:" + secretMark + "-far"} {
		forms = append(forms, regexp.QuoteMeta(base64.RawStdEncoding.EncodeToString([]byte(login))))
	}
	return regexp.MustCompile(strings.Join(forms, "|"))
})

func requireNoSecret(t *testing.T, where, text string) {
	t.Helper()
	for _, at := range anySecret().FindAllStringIndex(text, 3) {
		t.Errorf("%s holds a secret: %q", where, text[max(at[0]-150, 0):at[1]])
	}
}

// secretSettings has each kind of secret. The servers that it names refuse the login, or hang up.
func secretSettings(t *testing.T, film, accessLog string) string {
	far := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "rude") {
			panic(http.ErrAbortHandler)
		}
		w.Header().Set("WWW-Authenticate", `Basic realm="far"`)
		w.Header().Set("Connection", "close")
		w.WriteHeader(http.StatusUnauthorized)
	}))
	t.Cleanup(far.Close)
	return strings.NewReplacer(
		"FAR", "far:"+secretMark+"-far@"+far.Listener.Addr().String(), "KEY", "key="+secretMark+"-key", "SECRET", secretMark+"-value",
		"PASSWORD", userPassword, "HASH", userHash, "FOLDER", filepath.Dir(film), "ACCESS", accessLog,
		"PLUGIN", testkit.WriteFile(t, "a.wasm", tinyPlugin(t, sourceAudio, traps)),
	).Replace(`
reload_on_change: false
access_log: 'ACCESS'
admin: {pprof: true}
limits: {file_transcodes: 16}
users:
  - {name: all, password: PASSWORD, can: [push, play, admin, caption, announce]}
  - {name: hashed, password_hash: 'HASH', can: [play]}
  - {name: elsewhere, password: PASSWORD, can: [push, play, caption, announce], points: [idle]}
  - {name: not-push, password: PASSWORD, can: [play, admin, caption, announce]}
  - {name: not-play, password: PASSWORD, can: [push, admin, caption, announce]}
  - {name: not-admin, password: PASSWORD, can: [push, play, caption, announce]}
  - {name: not-caption, password: PASSWORD, can: [push, play, admin]}
speech:
  recognizer: {url: 'http://FAR/hear?KEY', token: SECRET}
  synthesizer: {url: 'http://FAR/rude?KEY', token: SECRET}
points:
  idle:
  spare:
  archive: {directory: 'FOLDER'}
  moved: {redirect: 'http://FAR/live?KEY'}
  pulled: {source: ['mmsh://FAR/a?KEY', 'http://FAR/rude?KEY'], fallback: 'mms://FAR/b?KEY'}
  live:
    hls: {window: 300s}
    forward: ['http://FAR/a?KEY', 'http://FAR/rude?KEY', 'rtsp://FAR/b?KEY']
    captions: {server: 'rtsp://FAR/media?KEY'}
    announcements: {server: builtin}
    plugins:
      - path: 'PLUGIN'
        config: {password: SECRET, apiKey: SECRET, auth: {token: SECRET}, credentials: SECRET, hook: 'http://FAR/hook?KEY', token:SECRET}
`)
}

// requireNoSecrets waits until all that holds a secret has failed, and then reads what
// was shown so far, all else that the server says, and what "check" does.
func (s *site) requireNoSecrets(t *testing.T, shown map[string]string, accessLog string) {
	login := rawclient.BasicLogin("all", userPassword)
	s.Dial(t, 1, "admin").Ask("POST", "/api/points/live/say", login, `{"text": "Hello."}`)
	for _, failure := range []string{"source mmsh://", "source http://", "fallback mms://", "forward=http://", "forward=rtsp://", "for=captions", "speech synthesis failed", "a plugin failed"} {
		s.log.Await(t, failure)
	}
	mmsh, rtsp := s.Dial(t, 1, "http"), s.Dial(t, 1, "rtsp")
	mmsh.Want(200, "GET", "/live?key="+requestKey, rawclient.AsPlay+rawclient.BasicLogin("hashed", userPassword))
	rtsp.PlayRTSP("rtsp://all:"+userPassword+"@127.0.0.1/live?key="+requestKey, "trackID=0", login)
	for _, w := range []*rawclient.Conn{mmsh, rtsp} {
		w.Take(8000)
		w.Close()
	}
	for _, path := range []string{"/metrics", "/api/server", "/api/points", "/api/points/live", "/api/points/pulled", "/api/points/live/say", "/api/events", "/debug/pprof/goroutine?debug=1"} {
		shown[path] = s.readAdmin(t, path)
	}
	requireText(t, shown["/api/events"], "event: points")
	for _, path := range []string{"/pulled", "/pulled?status", "/pulled.asx", "/moved"} {
		shown[path] = s.Dial(t, 1, "http").Ask("GET", path, login, "").Body
	}
	var err error
	if shown["check"], err = command(t, "check", "-c", s.settingsFile()); err != nil {
		t.Errorf("check gives %v", err)
	}
	if err := s.interrupt(t); err != nil {
		t.Error(err)
	}
	lines, err := os.ReadFile(accessLog)
	if err != nil {
		t.Fatal(err)
	}
	shown["the access log"], shown["the log"] = string(lines), s.log.String()
	requireText(t, shown["the access log"], " hashed ", "rtsp://")
	for where, text := range shown {
		requireNoSecret(t, where, text)
	}
}

// readAdmin returns a reply, or the first state of an event stream.
func (s *site) readAdmin(t *testing.T, path string) string {
	res, err := http.Get(fmt.Sprintf("http://all:%s@%s%s", userPassword, s.admin, path))
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	var text strings.Builder
	for in := bufio.NewReader(res.Body); err == nil && !strings.HasSuffix(text.String(), "]}\n\n"); {
		var line string
		line, err = in.ReadString('\n')
		text.WriteString(line)
	}
	if res.StatusCode != http.StatusOK {
		t.Errorf("%s gives %d", path, res.StatusCode)
	}
	return text.String()
}

func TestAMistakeBesideASecretDoesNotShowIt(t *testing.T) {
	parallel(t)
	const good = "reload_on_change: false\nusers: [{name: all, password: " + userPassword + ", can: admin}]"
	s := &site{server: serve(t, good)}
	s.Addresses, s.Connect = map[string]string{"admin": s.admin}, testkit.DialFrom
	const user = "users:\n  - name: a\n    can: push\n    "
	for i, mistake := range []string{
		user + "password: *X", user + "password: &X", user + "password: !X", user + "password: @X", user + "password: 'X", user + `password: "X\q"`,
		user + "password: X: X", user + "password: {X}", user + "password: [X]", user + "password:X", user + "password X", user + "password=X",
		user + "pasword: X", user + "\tpassword: X", user + "password: |X", user + "password: X\n    password: X", user + "password: !!int X\n    X:",
		user + "password_hash: X", user + "password: X\n    password_hash: X", user + "password: X\xff",
		"users: [{name: a, can: push, password: a,X}]", "users: [a:X]", "users: {a: X}",
		"users: [{name: 'a:X', can: push}]", `{"users": [{"name": "a", "password": "X"X", "can": "push"}]}`, "password: X",
		"speech: {recognizer: {token: Bearer X}}", "speech: {recognizer: {url: 'ftp://a:X@host?key=X'}}", "speech: {synthesizer: {url: 'a:X@host'}}",
		"points: {a: {source: 'rtsp://a:X@host?key=X'}}", "points: {a: {source: 'mmsh://a:X/X@host'}}", "points: {a: {source: 'mmsh:/a:X@host/live'}}",
		"points: {a: {source: 'a:X@host:8080/live'}}", "points: {a: {forward: 'http://a:X X@host'}}", "points: {a: {forward: [http://a:X@host/?key=a,X]}}",
		"points: {a: {source: 'http://a:p@X#X@127.0.0.1:8081/radio'}}", "points: {a: {redirect: 'http://a:p@X/X@host/live'}}",
		"points: {a: {redirect: 'mms://a:X@host'}}", "points: {a: {captions: {server: 'sips:a:X@host'}}}", "points: {a: 'mmsh://a:X@host'}",
		"points: {a: {mmsh://a:X@host}}", "points: {mmsh://a:X@host}", "points: {a: {plugins: [{path: a.wasm, config: token=X}]}}",
	} {
		s.edit(t, strings.ReplaceAll(mistake, "X", secretMark))
		if i == 0 { // it loads the file as a reload does
			printed, err := command(t, "check", "-c", s.settingsFile())
			if requireNoSecret(t, "check", printed); err == nil {
				t.Error("check takes a mistake")
			}
		}
		res := s.Dial(t, 1, "admin").Want(422, "POST", "/api/reload", rawclient.BasicLogin("all", userPassword))
		requireNoSecret(t, fmt.Sprintf("the reload of %q", mistake), res.Body+s.readAdmin(t, "/api/server"))
	}
	requireNoSecret(t, "the log", s.log.String())
}
