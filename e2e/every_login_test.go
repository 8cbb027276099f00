//go:build slow

package e2e

import (
	"fmt"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"

	"go.yaml.in/yaml/v3"

	"github.com/wmbridge/wmbridge/internal/dev/msrptest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/auth/client"
)

// route is a request, and what it gets with the right login. One with no right is
// open, and gets that whatever the login.
type route struct {
	right, way                    string
	method, target, headers, body string
	status                        int
}

func pushRoutes(way string) []route {
	return []route{
		{"push", way, "POST", "/spare", rawclient.AsPushSetup, "", 204},
		{"push", way, "POST", "/spare", rawclient.AsPushStart, "junk", 400},
		{"push", way, "POST", "/spare", rawclient.AsPushStart + "Cookie: push-id=1234\r\n", "junk", 400},
	}
}

// mmshRoutes has each request type of MS-WMSP 2.2.2. Most then fail for want of a session.
func mmshRoutes(way, path string) []route {
	const named = rawclient.AsPlayer + "Pragma: client-id=1234\r\n"
	return []route{
		{"play", way, "GET", path, rawclient.AsPlayer, "", 200},
		{"play", way, "GET", path, rawclient.AsPlay, "", 200},
		{"play", way, "GET", path, named + "Pragma: xPlayNextEntry=1\r\n", "", 400},
		{"play", way, "GET", path, named + "Pragma: pipeline-request=1\r\n", "", 400},
		{"play", way, "POST", path, named + "Pragma: stream-switch-entry=ffff:1:0\r\n", "", 400},
		{"play", way, "POST", path, named + "Pragma: xKeepAliveInPause=1\r\n", "", 400},
		{"play", way, "POST", path, named + "Pragma: xStopStrm=1\r\n", "", 400},
		{"play", way, "POST", path, named + "Content-Type: application/x-wms-LogStats\r\n", "<XML/>", 400},
		{"play", way, "POST", path, named + "Content-Type: application/x-wms-sendevent\r\n", "1\r\n", 400},
		{"play", way, "POST", path, rawclient.AsPlayer + "Content-Type: application/x-wms-getcontentinfo\r\n", "\x00", 200},
		{"", way, "OPTIONS", "*", named, "", 200},
	}
}

// rtspRoutes has each method. Only DESCRIBE and SETUP can lead to a session, which the others need.
func rtspRoutes(way, path string) (routes []route) {
	url := "rtsp://127.0.0.1" + path
	for query, track := range map[string]string{"": "/trackID=0", "?format=asf": "/stream=1"} {
		routes = append(routes,
			route{"play", way, "DESCRIBE", url + query, "", "", 200},
			route{"play", way, "SETUP", url + track + query, rawclient.AsInterleaved, "", 200},
			route{"", way, "OPTIONS", url + query, "", "", 200},
			route{"", way, "ANNOUNCE", url + query, "", "", 501},
			route{"", way, "RECORD", url + query, "", "", 501})
		for _, method := range []string{"PLAY", "PAUSE", "TEARDOWN", "GET_PARAMETER", "SET_PARAMETER"} {
			routes = append(routes, route{"", way, method, url + query, "Session: 1234\r\n", "", 454})
		}
	}
	return routes
}

// hlsFiles has the playlist of each kind of file: segments and parts, of media and captions.
var hlsFiles = map[string]string{
	`/live/hls-\w+-s\d+\.ts`: "hls-media.m3u8", `/live/hls-\w+-s\d+\.vtt`: "hls-captions.m3u8",
	`/live/hls-\w+-p\d+\.ts`: "hls-media.m3u8", `/live/hls-\w+-p\d+\.vtt`: "hls-captions.m3u8",
}

// current gives a route of hlsFiles the name of a file that is there now, since they expire.
func (s *site) current(t *testing.T, r route) route {
	playlist, ok := hlsFiles[r.target]
	if !ok {
		return r
	}
	pattern, name := regexp.MustCompile(strings.TrimPrefix(r.target, "/live/")), ""
	testkit.Eventually(t, "a playlist names a file", func() bool {
		w := s.Dial(t, 1, "http")
		defer w.Close()
		text, _, _ := strings.Cut(w.Ask("GET", "/live/"+playlist, rawclient.BasicLogin("all", userPassword), "").Body, "#EXT-X-PRELOAD-HINT")
		for _, later := range pattern.FindAllString(text, -1) {
			name = later
		}
		return name != ""
	})
	r.target = "/live/" + name
	return r
}

// webRoutes has the pages, the playlists and their files.
func webRoutes(way string) (routes []route) {
	paths := slices.AppendSeq([]string{
		"/live", "/live?status", "/live.asx", "/archive/clip.wmv", "/archive/clip.wmv.asx",
		"/live/index.m3u8", "/live/hls-media.m3u8", "/live/hls-captions.m3u8",
	}, maps.Keys(hlsFiles))
	for _, path := range paths {
		routes = append(routes, route{"play", way, "GET", path, "", "", 200}, route{"play", way, "HEAD", path, "", "", 200})
	}
	return append(routes, route{"", way, "OPTIONS", "/live/index.m3u8", "", "", 204})
}

// adminRoutes has each operation of openapi.yaml, and what that leaves out.
func adminRoutes(t *testing.T) []route {
	var api struct {
		Paths map[string]map[string]yaml.Node
	}
	if text, err := os.ReadFile("../internal/service/admin/openapi.yaml"); err != nil || yaml.Unmarshal(text, &api) != nil || len(api.Paths) == 0 {
		t.Fatalf("openapi.yaml has no paths: %v", err)
	}
	routes := []route{{"", "admin", "GET", "/healthz", "", "", 200}, {"admin", "admin", "GET", "/unknown", "", "", 404}}
	for _, path := range []string{"/", "/assets/main.js", "/debug/pprof/"} {
		routes = append(routes, route{"admin", "admin", "GET", path, "", "", 200})
	}
	delete(api.Paths, "/healthz")
	for path, operations := range api.Paths {
		delete(operations, "parameters")
		for method := range operations {
			r := route{"admin", "admin", strings.ToUpper(method), strings.Replace(path, "{name}", "live", 1), "", "", 200}
			switch {
			case r.method == "POST" && r.target != path, strings.HasSuffix(path, "/players"):
				r.status = 400
			case strings.HasSuffix(path, "/source"): // of a point that has none
				r.target, r.status = "/api/points/idle/source", 409
			}
			routes = append(routes, r)
		}
	}
	return routes
}

// try sends the request of r with a Basic login, or answers its challenge with Digest.
func (s *site) try(t *testing.T, host byte, r route, scheme string, user *url.Userinfo) rawclient.Response {
	t.Helper()
	ask := func(login string) rawclient.Response {
		w := s.Dial(t, host, r.way)
		defer w.Close()
		return w.Ask(r.method, r.target, r.headers+login, r.body)
	}
	if password, _ := user.Password(); user != nil && scheme == "Basic" {
		return ask(rawclient.BasicLogin(user.Username(), password))
	}
	res, login := ask(""), client.Login{User: user}
	if user == nil || res.Status != 401 {
		return res
	} else if err := login.HandleChallenge(res.Header.Values("WWW-Authenticate"), client.NoNTLM); err != nil {
		t.Fatal(err)
	}
	value := login.Authorization(r.method, r.target)
	if !strings.HasPrefix(value, "Digest ") {
		t.Fatalf("the challenges are %q", res.Header.Values("WWW-Authenticate"))
	}
	return ask("Authorization: " + value + "\r\n")
}

func TestEveryRouteRefusesABadLoginAndNothingShowsASecret(t *testing.T) {
	parallel(t)
	testkit.Tool(t, "ffmpeg")
	film, access := clip(t), filepath.Join(t.TempDir(), "access.log")
	s := serveEveryPort(t, secretSettings(t, film, access))
	s.pushAs(t, film, url.UserPassword("all", userPassword))
	for file := range hlsFiles { // which waits until the point is on the air
		s.current(t, route{target: file})
	}

	routes := adminRoutes(t)
	for _, way := range []string{"http", "https"} {
		routes = slices.Concat(routes, pushRoutes(way), mmshRoutes(way, "/live"), mmshRoutes(way, "/archive/clip.wmv"), webRoutes(way))
	}
	for _, way := range []string{"rtsp", "rtsps", "QuickTime", "LongLived"} {
		routes = slices.Concat(routes, rtspRoutes(way, "/live"), rtspRoutes(way, "/archive/clip.wmv"))
	}
	for right, direction := range map[string]string{"play": "recvonly", "caption": "sendonly"} {
		routes = append(routes, route{right, "sip", "INVITE", "sip:live@127.0.0.1", "Content-Type: application/sdp\r\n", msrptest.Offer("a", 1, msrptest.URI, direction), 200})
	}

	shown := make(map[string]string)
	for i, r := range routes {
		for j, c := range []struct {
			user   *url.Userinfo
			status int
		}{
			{nil, 401},
			{url.UserPassword("all", wrongPassword), 401},
			{url.UserPassword(mistypedName, userPassword), 401},
			{url.UserPassword("not-"+r.right, userPassword), 403},
			{url.UserPassword("elsewhere", userPassword), 403},
			{url.UserPassword("all", userPassword), r.status},
		} {
			for _, scheme := range []string{"Digest", "Basic"} {
				if scheme == "Basic" && (c.user == nil || r.way == "sip") || r.right == "" && j > 1 {
					continue
				}
				// An address may fail only so many logins.
				res := s.try(t, byte(2+i%250), s.current(t, r), scheme, c.user)
				name := fmt.Sprintf("%s %s by %s with %q, as %q by %s", r.method, r.target, r.way, r.headers, c.user.Username(), scheme)
				if want := map[bool]int{true: r.status, false: c.status}[r.right == ""]; res.Status != want {
					t.Errorf("%s gives %d, want %d: %.100s", name, res.Status, want, res.Body)
				}
				shown[name] = fmt.Sprint(res.Header, res.Body)
			}
		}
	}
	t.Logf("%d routes, %d logins", len(routes), len(shown))
	s.requireNoSecrets(t, shown, access)
}

// pushAs pushes a file to the point "live" until the test ends.
func (s *site) pushAs(t *testing.T, path string, user *url.Userinfo) {
	target := url.URL{Scheme: "http", User: user, Host: s.http, Path: "/live", RawQuery: "key=" + requestKey}
	p := newProcess(t, binary, "push", path, target.String(), "--loop")
	p.Stdout, p.Stderr = s.log, s.log
	p.start(t)
}
