package mmsh

import (
	"encoding/binary"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/sourcetest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/source"
)

func play(t *testing.T, url string) *sourcetest.Rig {
	pull := NewPuller()
	return sourcetest.Play(t, module.Pullers{"mms": pull, "http": pull}, false, url)
}

// site serves a captured live stream at /live, and documents elsewhere. SELF in
// them is its own address.
func site(t *testing.T, documents map[string]string, see func(*http.Request)) string {
	capture := testkit.ReadShared(t, "captures/live-play-response.mmsh")
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if see != nil {
			see(r)
		}
		w.Header().Set("Content-Type", "video/x-ms-asf")
		document, ok := documents[r.URL.Path]
		document = strings.ReplaceAll(document, "SELF", r.Host)
		switch _, password, _ := r.BasicAuth(); {
		case strings.HasPrefix(r.URL.Path, "/guarded") && password != "secret":
			w.Header().Set("WWW-Authenticate", `Basic realm="r"`)
			w.WriteHeader(http.StatusUnauthorized)
		case strings.HasSuffix(r.URL.Path, "/live"):
			// The header, and a few packets.
			end := 0
			for range 20 {
				end += 4 + int(binary.LittleEndian.Uint16(capture[end+2:]))
			}
			_, _ = w.Write(capture[:end]) // the client may have gone
		case !ok:
			http.NotFound(w, r)
		case strings.HasPrefix(document, "->"):
			http.Redirect(w, r, document[2:], http.StatusFound)
		default:
			fmt.Fprint(w, document)
		}
	}))
	t.Cleanup(web.Close)
	return web.Listener.Addr().String()
}

func TestAPullFindsItsStreamAndReconnects(t *testing.T) {
	address := site(t, map[string]string{
		"/moved":     "->/dir/a.asx",
		"/dir/a.asx": `<ASX><Entry><Ref href="rtsp://SELF/live"><Ref href="gone"><Ref href="b.txt"><Ref href="/never">`,
		"/dir/b.txt": "[Reference]\r\nRef1=MMS://SELF/guarded/live?MSWMExt=.asf\r\n",
	}, func(r *http.Request) {
		if r.URL.Path == "/never" {
			t.Error("an alternative was tried after one had played")
		}
	})
	r := play(t, "mms://me:secret@"+address+"/moved?key=hidden")
	testkit.Eventually(t, "it has played twice", func() bool { return strings.Count(r.Errors.String(), source.ErrEnded.Error()) > 1 })
	if formats, edge := r.Seen(); len(formats) < 2 || edge == 0 || strings.Contains(r.Errors.String(), "secret") || strings.Contains(r.Errors.String(), "hidden") {
		t.Errorf("got %q up to %v, and the errors %s", formats, edge, r.Errors)
	}
}

func TestShortClipsDoNotEachGetAFastStart(t *testing.T) {
	began := time.Now()
	r := play(t, "http://"+site(t, map[string]string{"/a.asx": "<asx>" + strings.Repeat("<entry><ref href=live>", 200)}, nil)+"/a.asx")
	testkit.Eventually(t, "many have played, or had time to", func() bool {
		formats, _ := r.Seen()
		return len(formats) > 50 || time.Since(began) > 2*time.Second
	})
	// Each takes more than half a second to send.
	if formats, _ := r.Seen(); time.Duration(len(formats))*time.Second/2 > time.Since(began)+maxLead {
		t.Errorf("%d clips have played in %v", len(formats), time.Since(began))
	}
}

func TestTheQueryOfARelativeReferenceIsNotShown(t *testing.T) {
	r := play(t, "http://"+site(t, map[string]string{"/a.asx": `<asx><ref href="gone?key=hidden">`}, nil)+"/a.asx")
	if r.Errors.Await(t, "404"); strings.Contains(r.Errors.String(), "hidden") {
		t.Errorf("the errors are %s", r.Errors)
	}
}

func TestAPlaylistLeadsToNoLocalFileNoLoopAndNoLeak(t *testing.T) {
	file := testkit.WriteFile(t, "private.wmv", demo.Clip)
	other := site(t, nil, func(r *http.Request) {
		if r.Header.Get("Authorization") != "" {
			t.Error("the login went to another server")
		}
	})
	var requests atomic.Int32
	for list, want := range map[string]string{
		`<ref href="file://` + filepath.ToSlash(file) + `">`:                    "only mmsh, mms, http and https",
		`<ref href="C:\media\a.wmv">`:                                           "only mmsh, mms, http and https",
		`<ref href="\\SELF\live">`:                                              "only mmsh, mms, http and https",
		`<ref href="/` + strings.TrimPrefix(filepath.ToSlash(file), "/") + `">`: "404",
		`<entryref href="a.asx">`:                                               "leads to itself",
		`<entryref href="?1"><entryref href="?2"><entryref href="?3"><entryref href="?4"><entryref href="?5"><entryref href="?6">`: "playlist",
		`<ref href="mmsh://` + other + `/guarded/live">`: "401",
		strings.Repeat(" ", 1<<18) + `<ref href="live">`: "256 KiB",
	} {
		t.Run(want, func(t *testing.T) {
			requests.Store(0)
			r := play(t, "http://me:secret@"+site(t, map[string]string{"/a.asx": "<asx><ref href=x>" + list}, func(*http.Request) { requests.Add(1) })+"/a.asx")
			r.Errors.Await(t, want)
			if formats, _ := r.Seen(); len(formats) > 0 || int(requests.Load()) > 2*maxFailures*(1+strings.Count(r.Errors.String(), "\n")) {
				t.Errorf("got %q after %d requests", formats, requests.Load())
			}
		})
	}
}
