package watch

import (
	"compress/gzip"
	"encoding/xml"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestLinksFollowTheRequest(t *testing.T) {
	for target, want := range map[string]Links{
		"http://tv.example/":     {"http://tv.example/a%20b/index.m3u8", "rtsp://tv.example:554/a%20b", "mmsh://tv.example:80/a%20b", "http://tv.example/a%20b.asx", "http://tv.example/a%20b"},
		"https://[::1]:8443/":    {"https://[::1]:8443/a%20b/index.m3u8", "rtsp://[::1]:554/a%20b", "mmsh://[::1]:8080/a%20b", "https://[::1]:8443/a%20b.asx", "https://[::1]:8443/a%20b"},
		"http://192.0.2.1:9000/": {"http://192.0.2.1:9000/a%20b/index.m3u8", "rtsp://192.0.2.1:554/a%20b", "mmsh://192.0.2.1:9000/a%20b", "http://192.0.2.1:9000/a%20b.asx", "http://192.0.2.1:9000/a%20b"},
	} {
		if got := NewLinks(httptest.NewRequest(http.MethodGet, target, nil), "a b", Ports{8080, 554}); got != want {
			t.Errorf("%s gave %+v", target, got)
		}
	}
}

func TestWebLinksLeadThroughTheCacheInFront(t *testing.T) {
	for front, want := range map[string]string{"cdn.example:8443": "https://cdn.example:8443/a", "cdn.example/<b>": "http://origin.example:8080/a"} {
		r := httptest.NewRequest(http.MethodGet, "http://origin.example:8080/a", nil)
		r.Header = http.Header{"X-Forwarded-Host": {front}, "X-Forwarded-Proto": {"https"}}
		if got := NewLinks(r, "a", Ports{8080, 0}); got != (Links{Page: want, HLS: want + "/index.m3u8", ASX: want + ".asx", MMSH: "mmsh://origin.example:8080/a"}) {
			t.Errorf("behind %s: %+v", front, got)
		}
	}
}

func TestWebLinksKeepTheProxysPath(t *testing.T) {
	for prefix, want := range map[string]string{
		"/tv": "/tv", "/tv/": "/tv", "/r%C3%A5d/tv": "/r%C3%A5d/tv", "": "", "/": "",
		"tv": "", "//other.example": "", `/"><b>`: "", "/tv?x": "", "/a, /b": "",
	} {
		r := httptest.NewRequest(http.MethodGet, "http://tv.example/a", nil)
		r.Header.Set("X-Forwarded-Prefix", prefix)
		if got := NewLinks(r, "a", Ports{80, 0}); got.Page != "http://tv.example"+want+"/a" || got.MMSH != "mmsh://tv.example:80/a" {
			t.Errorf("below %q: %+v", prefix, got)
		}
	}
}

func TestModulesImportEachOtherByVersionedURLs(t *testing.T) {
	imports := regexp.MustCompile(`from "(.*)";`).FindAllSubmatch(assets()["watch.js"].data, -1)
	if len(imports) == 0 {
		t.Fatal("watch.js imports nothing")
	}
	for _, m := range imports {
		w := httptest.NewRecorder()
		if !ServeAsset(w, httptest.NewRequest(http.MethodGet, "/"+string(m[1]), nil)) || !strings.Contains(w.Header().Get("Cache-Control"), "immutable") {
			t.Errorf("%s is answered with %v", m[1], w.Header())
		}
	}
}

func TestAssetsArePackedAndKeptOnlyUnderTheirVersion(t *testing.T) {
	serve := func(query, encoding string) *httptest.ResponseRecorder {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/"+query, nil)
		if r.Header.Set("Accept-Encoding", encoding); !ServeAsset(w, r) {
			t.Fatalf("%s is not served", query)
		}
		return w
	}
	plain, packed := serve("?asset=hls.min.js&v=old", "gzip;q=0"), serve(assetQuery("hls.min.js"), "br, gzip")
	if plain.Header().Get("Cache-Control") != "no-cache" || !strings.Contains(packed.Header().Get("Cache-Control"), "immutable") {
		t.Errorf("the headers are %v and %v", plain.Header(), packed.Header())
	}
	unpacker, err := gzip.NewReader(packed.Body)
	if err != nil {
		t.Fatal(err)
	}
	if unpacked, _ := io.ReadAll(unpacker); string(unpacked) != plain.Body.String() {
		t.Error("the packed file is another")
	}
	version := regexp.MustCompile(`hls\.js (\d+\.\d+\.\d+)`).FindStringSubmatch(serve("?asset=licences.txt", "").Body.String())
	if version == nil || !strings.Contains(plain.Body.String(), `"`+version[1]+`"`) {
		t.Errorf("the licences name %q, which is not the version of hls.min.js", version)
	}
}

func FuzzTextStaysText(f *testing.F) {
	f.Add("a/<b>&\"'?#%", `x"><script>`, "</TITLE></title><script>\x00\xff")
	f.Fuzz(func(t *testing.T, name, host, title string) {
		name, err := bridge.CleanName(name)
		if err != nil {
			return
		}
		render := func(name, host, title string) (string, Links) {
			w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/live", nil)
			r.Host = host
			page := Page{Name: name, Status: Status{Title: title, Message: title}, Player: true, Links: NewLinks(r, name, Ports{80, 554})}
			NewReply(w, r).Page(http.StatusOK, page)
			return w.Body.String(), page.Links
		}
		tame, _ := render("a", "b", "c")
		page, links := render(name, host, title)
		for _, mark := range []string{"<", ">", `"`} {
			if strings.Count(page, mark) != strings.Count(tame, mark) {
				t.Fatalf("the page is %s", page)
			}
		}
		var asx struct {
			Refs []struct {
				URL string `xml:"HREF,attr"`
			} `xml:"ENTRY>REF"`
		}
		if err := xml.Unmarshal(links.Metafile(title), &asx); err != nil || len(asx.Refs) != 2 {
			t.Fatalf("the ASX file is %s (%v)", links.Metafile(title), err)
		}
		if u, err := url.Parse(asx.Refs[0].URL); err != nil || u.Path != "/"+name {
			t.Errorf("%q is not the URL of %q (%v)", asx.Refs[0].URL, name, err)
		}
	})
}
