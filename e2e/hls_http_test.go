package e2e

import (
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

type fetched struct {
	status int
	header http.Header
	body   string
}

// awaitHLS waits until the point "live" has a playlist. On a busy machine that can take
// longer than the server holds a player's first request.
func (s *server) awaitHLS(t testing.TB) {
	t.Helper()
	testkit.Eventually(t, "there is a playlist", func() bool { return s.fetch(t, "live/index.m3u8").status == http.StatusOK })
}

// fetch gets a path from the HTTP port. Headers are names and values in turn.
func (s *server) fetch(t testing.TB, path string, headers ...string) fetched {
	t.Helper()
	r, err := http.NewRequestWithContext(testkit.Context(t), http.MethodGet, s.url("http", path), nil)
	if err != nil {
		t.Fatal(err)
	}
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	r.Host = r.Header.Get("Host")
	return fetchWith(t, http.DefaultClient, r)
}

// fetchWith sends a request, and reads all of the answer.
func fetchWith(t testing.TB, client *http.Client, r *http.Request) fetched {
	t.Helper()
	res, err := client.Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	if err != nil {
		t.Fatal(err)
	}
	return fetched{res.StatusCode, res.Header, string(body)}
}

// require checks the status, and the headers that say who may keep and read the answer.
func (f fetched) require(t *testing.T, status int, cache, origin string) fetched {
	t.Helper()
	if c, o := f.header.Get("Cache-Control"), f.header.Get("Access-Control-Allow-Origin"); f.status != status || c != cache || o != origin {
		t.Errorf("got %d, %q and origin %q, want %d, %q and %q: %.200s", f.status, c, o, status, cache, origin, f.body)
	}
	return f
}

// uris returns the lines of a playlist that are no tags.
func uris(playlist string) (list []string) {
	for line := range strings.Lines(playlist) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			list = append(list, line)
		}
	}
	return list
}

const (
	keptBriefly = "public, max-age=1"
	keptLong    = "public, max-age=600, immutable"
	notKept     = "private, no-store"
)

func TestOnlyOpenHLSIsCachedAndEmbedded(t *testing.T) {
	parallel(t)
	const points = "points: {live: , idle: }\n"
	s := serveNative(t, "reload_on_change: false\n"+points)
	s.loop(t, clip(t), "live")
	s.awaitHLS(t)
	s.fetch(t, "LIVE/index.m3u8").require(t, 200, keptBriefly, "*")
	segments := uris(s.fetch(t, "live/hls-media.m3u8").require(t, 200, keptBriefly, "*").body)
	segment := "live/" + segments[len(segments)-1]
	whole := s.fetch(t, segment).require(t, 200, keptLong, "*")
	if got := s.fetch(t, segment, "Range", "bytes=188-375").require(t, 206, keptLong, "*"); got.body != whole.body[188:376] {
		t.Error("a range is not that of the segment")
	}
	s.fetch(t, "live/hls-media.m3u8?_HLS_msn=0").require(t, 200, "public, max-age=12", "*")
	s.fetch(t, "live/hls-media.m3u8?_HLS_part=0").require(t, 400, keptBriefly, "*")
	s.fetch(t, "live/index.m3u8", "User-Agent", "NSPlayer/12.00 WMFSDK/12.00").require(t, 200, keptBriefly, "*")
	for _, missing := range []string{"idle/index.m3u8", "none/index.m3u8", "none.asx", "live/hls-0123456789abcdef-s1.ts", "idle" + segment[4:]} {
		s.fetch(t, missing).require(t, 404, keptBriefly, "*")
	}

	reload := func(settings string) {
		if out, err := s.reload(t, points+settings); err != nil {
			t.Fatal(out)
		}
	}
	reload("allow: {play: [127.0.0.1]}")
	s.fetch(t, "live/index.m3u8").require(t, 200, keptBriefly, "")
	reload("allow: {play: [192.0.2.1]}")
	s.fetch(t, "live/index.m3u8").require(t, 403, notKept, "")
	reload("allow: {play: [127.0.0.1]}")
	basic := func(login string) string { return "Basic " + base64.StdEncoding.EncodeToString([]byte(login)) }
	reload("users: [{name: a, password: b, can: [play]}, {name: c, password: d, can: [play], points: [idle]}]")
	for _, path := range []string{"live", "live?status", "live.asx", "live/index.m3u8", "live/hls-captions.m3u8", segment} {
		s.fetch(t, path).require(t, 401, notKept, "")
		s.fetch(t, path, "Authorization", basic("c:d")).require(t, 403, notKept, "")
		s.fetch(t, path, "Authorization", basic("a:b")).require(t, 200, notKept, "")
	}
	s.fetch(t, "none/index.m3u8").require(t, 401, notKept, "")
	requireText(t, s.fetch(t, "live", "Authorization", basic("a:b")).header.Get("Content-Security-Policy"), "frame-ancestors 'self'")
}

func TestPagesAndASXFilesSayWhatANameIs(t *testing.T) {
	parallel(t)
	longName := strings.Repeat("n", 255)
	s := serve(t, fmt.Sprintf(`
point_defaults: {transcode: {when: never}}
points: {"a & <b>/ü.x": , old.asx: , tv: , tv/index.m3u8: , alone/index.m3u8: , %s: , archive: {directory: %q}}`, longName, filepath.Dir(clip(t))))
	const odd, html = "a%20%26%20%3Cb%3E/%C3%BC.x", "text/html"
	for _, c := range []struct {
		path, accept string
		status       int
		want         []string
	}{
		{odd, html, 200, []string{"<h1 dir=\"auto\">a &amp; &lt;b&gt;/ü.x</h1>", "played in a browser", s.url("mmsh", odd), s.url("rtsp", odd) + "?format=asf", `"./../?asset=`}},
		{odd + "?status", "", 200, []string{`"detail":"transcode.when is never"`}},
		{odd + "/index.m3u8", "", 404, []string{"transcode.when is never"}},
		{longName + "/index.m3u8", "", 404, []string{"transcode.when is never"}},
		{"old.asx", "", 200, []string{"<h1", s.url("http", "old.asx.asx")}},
		{"old.asx.ASX", "", 200, []string{`HREF="` + s.url("mmsh", "old.asx") + `"`}},
		{"alone/index.m3u8", "", 200, []string{">alone/index.m3u8</h1>"}},
		{"tv/index.m3u8", html, 200, []string{">tv/index.m3u8</h1>"}},
		{"tv/index.m3u8", "", 404, []string{"transcode.when is never"}},
		{"archive", html, 200, []string{"This is a folder"}},
		{"archive/clip.wmv", html, 200, []string{"This is a file", s.url("mmsh", "archive/clip.wmv")}},
		{"archive/clip.wmv.asx", "", 200, []string{s.url("mmsh", "archive/clip.wmv")}},
		{"archive/clip.wmv/index.m3u8", "", 404, []string{"it is a file"}},
		{"archive/none.wmv", html, 404, []string{"no such file"}},
		{"none", html, 404, []string{"no broadcast at this address"}},
		{"a%0Ab", "", 404, []string{"control character"}},
		{"", html, 404, []string{"needs the name of a broadcast"}},
		{"?asset=licences.txt", "", 200, []string{"hls.js 1.", "Apache License"}},
	} {
		got := s.fetch(t, c.path, "Accept", c.accept)
		if requireText(t, got.body, c.want...); got.status != c.status {
			t.Errorf("/%s is answered with %d, want %d", c.path, got.status, c.status)
		}
	}

	var asx struct {
		Title string `xml:"TITLE"`
		Refs  []struct {
			URL string `xml:"HREF,attr"`
		} `xml:"ENTRY>REF"`
	}
	got := s.fetch(t, odd+".asx", "User-Agent", "NSPlayer/9.0", "Host", "x'&(y)").require(t, 200, notKept, "*")
	if err := xml.Unmarshal([]byte(got.body), &asx); err != nil || asx.Title != "a & <b>/ü.x" || len(asx.Refs) != 2 || asx.Refs[0].URL != s.url("http", odd) {
		t.Errorf("the ASX file is %s (%v)", got.body, err)
	}
	s.loop(t, clip(t), "old.asx")
	if out, err := command(t, "probe", s.url("mmsh", "old.asx")); err != nil || !strings.Contains(out, "wmv2") {
		t.Errorf("a point whose name ends in .asx does not play: %v\n%s", err, out)
	}
}
