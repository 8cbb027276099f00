package source

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// rig is a point that a list plays into.
type rig struct {
	*bridge.Point
	errors *testkit.Log

	mu      sync.Mutex
	formats []string
	edge    time.Duration
	heard   time.Time
	pause   time.Duration // the longest between packets
}

func (r *rig) SetFormat(f *bridge.Format) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.formats = append(r.formats, f.Title)
}

func (r *rig) Publish(packets ...*bridge.Packet) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.heard.IsZero() {
		r.pause = max(r.pause, time.Since(r.heard))
	}
	r.heard = time.Now()
	for _, p := range packets {
		r.edge = max(r.edge, p.Time)
	}
}

func (*rig) End() {}

func (r *rig) seen() (formats []string, edge time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.formats, r.edge
}

func play(t *testing.T, standby bool, items ...string) *rig {
	r := &rig{errors: testkit.NewLog(t)}
	r.Point = bridge.NewPoint("live", bridge.PointOptions{Linger: time.Minute, Filter: func(bridge.Sink) bridge.Sink { return r }})
	ctx, cancel := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		Run(ctx, r.Point, Options{Items: items, Standby: standby, Logger: testkit.NewLog(t).Logger(), OnError: func(err error) { fmt.Fprintln(r.errors, err) }})
	})
	t.Cleanup(func() { cancel(); wg.Wait(); r.Close() })
	return r
}

func TestFilesLoopForAnHourInStepWithTheClock(t *testing.T) {
	clip, talk := testkit.WriteFile(t, "clip.wmv", demo.Clip), testkit.WriteFile(t, "talk.wmv", demo.Talk)
	for name, c := range map[string]struct {
		items   []string
		formats int
	}{"one": {[]string{clip}, 1}, "a list": {[]string{clip, filepath.Join(t.TempDir(), "gone.wmv"), talk}, 326}} {
		synctest.Test(t, func(t *testing.T) {
			r := play(t, false, c.items...)
			for range 3600 {
				if time.Sleep(time.Second); r.Starved() {
					t.Fatalf("%s: the point is starved", name)
				}
			}
			if formats, edge := r.seen(); len(formats) < c.formats || len(formats) > c.formats+c.formats/50 || (edge-time.Hour).Abs() > 2*time.Second {
				t.Errorf("%s: after an hour there were %d formats, and the stream is at %v", name, len(formats), edge)
			}
			if missed := strings.Contains(r.errors.String(), "gone.wmv"); missed != (len(c.items) > 1) {
				t.Errorf("%s: the errors are %.200s", name, r.errors)
			}
		})
	}
}

func TestWhatFailsIsTriedLessAndLessOften(t *testing.T) {
	dir, text := t.TempDir(), testkit.WriteFile(t, "text.wmv", bytes.Repeat([]byte("text"), 100))
	synctest.Test(t, func(t *testing.T) {
		r := play(t, false, dir, text)
		time.Sleep(time.Minute)
		if n := strings.Count(r.errors.String(), "it is not a file"); n < 10 || n > 21 || strings.Count(r.errors.String(), "not an ASF") != n {
			t.Errorf("the errors are %s", r.errors)
		}
	})
}

func TestAFallbackTakesOverWithinTwoSecondsEachTime(t *testing.T) {
	clip := testkit.WriteFile(t, "clip.wmv", demo.Clip)
	synctest.Test(t, func(t *testing.T) {
		r := play(t, true, clip)
		for range 3 {
			own, err := r.Claim(bridge.Peer{})
			if err != nil {
				t.Fatal(err)
			}
			if err := own.SetFormat(&bridge.Format{Title: "own", Tracks: []bridge.Track{{ID: 1, Kind: bridge.Audio}}}); err != nil {
				t.Fatal(err)
			}
			for at := time.Duration(0); at < 5*time.Second; at += 100 * time.Millisecond {
				time.Sleep(100 * time.Millisecond)
				if err := own.Write(&bridge.Packet{Track: 1, Time: at}); err != nil {
					t.Fatal(err)
				}
			}
			before, stopped := r.seen()
			time.Sleep(1999 * time.Millisecond)
			if after, edge := r.seen(); before[len(before)-1] != "own" || after[len(after)-1] != "wmbridge demo" || edge < stopped+time.Second {
				t.Fatalf("the formats went from %q to %q, and the time from %v to %v", before, after, stopped, edge)
			}
			time.Sleep(time.Second)
		}
		if r.errors.String() != "" {
			t.Errorf("handing back is taken for an error: %s", r.errors)
		}
	})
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
	r := play(t, false, "mms://me:secret@"+address+"/moved?key=hidden")
	testkit.Eventually(t, "it has played twice", func() bool { return strings.Count(r.errors.String(), errEnded.Error()) > 1 })
	if formats, edge := r.seen(); len(formats) < 2 || edge == 0 || strings.Contains(r.errors.String(), "secret") || strings.Contains(r.errors.String(), "hidden") {
		t.Errorf("got %q up to %v, and the errors %s", formats, edge, r.errors)
	}
}

func TestShortClipsDoNotEachGetAFastStart(t *testing.T) {
	began := time.Now()
	r := play(t, false, "http://"+site(t, map[string]string{"/a.asx": "<asx>" + strings.Repeat("<entry><ref href=live>", 200)}, nil)+"/a.asx")
	testkit.Eventually(t, "many have played, or had time to", func() bool {
		formats, _ := r.seen()
		return len(formats) > 50 || time.Since(began) > 2*time.Second
	})
	// Each takes more than half a second to send.
	if formats, _ := r.seen(); time.Duration(len(formats))*time.Second/2 > time.Since(began)+maxLead {
		t.Errorf("%d clips have played in %v", len(formats), time.Since(began))
	}
}

func TestTheQueryOfARelativeReferenceIsNotShown(t *testing.T) {
	r := play(t, false, "http://"+site(t, map[string]string{"/a.asx": `<asx><ref href="gone?key=hidden">`}, nil)+"/a.asx")
	if r.errors.Await(t, "404"); strings.Contains(r.errors.String(), "hidden") {
		t.Errorf("the errors are %s", r.errors)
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
			r := play(t, false, "http://me:secret@"+site(t, map[string]string{"/a.asx": "<asx><ref href=x>" + list}, func(*http.Request) { requests.Add(1) })+"/a.asx")
			r.errors.Await(t, want)
			if formats, _ := r.seen(); len(formats) > 0 || int(requests.Load()) > 2*maxFailures*(1+strings.Count(r.errors.String(), "\n")) {
				t.Errorf("got %q after %d requests", formats, requests.Load())
			}
		})
	}
}
