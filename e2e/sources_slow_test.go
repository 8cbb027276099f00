//go:build slow

package e2e

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

func TestAPullFromVLCPlaysByRTSP(t *testing.T) {
	parallel(t)
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	l.Close()
	// The point is there before its server is.
	s := serveNative(t, fmt.Sprintf("points: {live: {source: 'mms://%s'}}", l.Addr()))
	s.await(t, "live", "the failure is shown", func(p admin.Point) bool { return p.LastError != nil })
	dir, _ := rawFiles(t)
	film, err := os.ReadFile(testkit.Make(t, "-f lavfi -i testsrc=s=160x120:d=120 -f lavfi -i sine=d=120 -c:v wmv2 -c:a wmav2"))
	if err != nil || os.WriteFile(filepath.Join(dir, "film.wmv"), film, 0o644) != nil {
		t.Fatal("the film can't be copied")
	}
	vlc := newProcess(t, testkit.Tool(t, "vlc"), "-I", "dummy", "--no-dbus", "film.wmv", "--sout", fmt.Sprintf("#std{access=mmsh,mux=asfh,dst=%s}", l.Addr()))
	vlc.Dir, vlc.Env = dir, append(os.Environ(), "HOME="+dir)
	dropRoot(vlc.Cmd)
	vlc.start(t)
	s.playsByRTSP(t, "live")
	if out, err := command(t, "push", clip(t), s.url("http", "live")); err == nil || !strings.Contains(out, "takes no push") {
		t.Errorf("a push gave %v: %s", err, out)
	}
}

func TestAPullOfACapturedLiveStreamPlaysByRTSP(t *testing.T) {
	parallel(t)
	capture := testkit.ReadShared(t, "captures/live-play-response.mmsh")
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/x-mms-framed")
		_, _ = w.Write(capture) // Describe reads only the header
	}))
	t.Cleanup(web.Close)
	serveNative(t, fmt.Sprintf("points: {live: {source: %q}}", web.URL)).playsByRTSP(t, "live")
}
