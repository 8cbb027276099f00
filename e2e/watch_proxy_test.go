package e2e

import (
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestThePageWorksBelowAPathOfNginxWithNoScript(t *testing.T) {
	parallel(t)
	const base, point = "http://stream.example.org/tv/", "hall%20a/live"
	s := serveNative(t, "")
	s.loop(t, clip(t), point)
	client := startNginx(t, s.http, "location / {", "location /tv/ {", `$wmbridge_prefix "";`, `$wmbridge_prefix "/tv";`)
	get := func(address, encoding string) fetched {
		t.Helper()
		r, err := http.NewRequestWithContext(testkit.Context(t), http.MethodGet, address, nil)
		if err != nil {
			t.Fatal(err)
		}
		r.Header.Set("Accept-Encoding", encoding)
		return fetchWith(t, client, r)
	}

	page := get(base+point+"%20", "identity").body
	requireText(t, html.UnescapeString(page), base+point+"/index.m3u8", base+point+".asx", `src="`+base+point+`?embed"`)
	pageURL := url.URL{Scheme: "http", Host: "stream.example.org", Path: "/tv/hall a/live"}
	for _, link := range regexp.MustCompile(`(?:href|src)="([^"]+)"`).FindAllStringSubmatch(page, -1) {
		target, err := pageURL.Parse(html.UnescapeString(link[1]))
		if err != nil {
			t.Fatal(err)
		}
		if linked := get(target.String(), "gzip"); linked.status != http.StatusOK || !strings.HasPrefix(target.String(), base) {
			t.Errorf("the link to %s is answered with %d", target, linked.status)
		}
	}

	// The cache has one compressed copy, whatever its clients can read.
	index := base + point + "/index.m3u8"
	testkit.Eventually(t, "there is a playlist", func() bool { return get(index, "gzip").status == http.StatusOK })
	for encoding, start := range map[string]string{"gzip": "\x1f\x8b", "identity": "#EXTM3U"} {
		if got := get(index, encoding); !strings.HasPrefix(got.body, start) || got.header.Get("Vary") != "Accept-Encoding" {
			t.Errorf("for %s the playlist is %q, with %v", encoding, got.body, got.header)
		}
	}
}
