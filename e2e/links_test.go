package e2e

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestPlayersGetAReferenceWhereBrowsersGetThePage(t *testing.T) {
	parallel(t)
	file := clip(t)
	s := serveEveryPort(t, fmt.Sprintf("%spoints: {live: , files: {directory: %q}}", noTranscode, filepath.Dir(file)))
	const windows = "User-Agent: Windows-Media-Player/12.0.19041.1\r\n"
	for _, path := range []string{"/live", "/files/clip.wmv"} {
		r := s.Dial(t, 1, "https").Want(200, "GET", path, windows)
		want := "[Reference]\r\nRef1=http://" + s.http + path + "?MSWMExt=.asf\r\n"
		if !strings.HasPrefix(r.Body, want) || !strings.HasPrefix(r.Header.Get("Server"), "Cougar/9.") || r.Header.Get("Content-Type") != "video/x-ms-asf" {
			t.Errorf("a player gets %v and %q", r.Header, r.Body)
		}
	}
	s.Dial(t, 1, "http").Want(404, "GET", "/gone", windows)
	for _, headers := range []string{"", "User-Agent: curl/8.5.0\r\n", "User-Agent: Mozilla/5.0 (Kodi)\r\nAccept: text/html\r\n"} {
		requireText(t, s.Dial(t, 1, "http").Want(200, "GET", "/live", headers).Header.Get("Content-Type"), "text/html")
	}
}

func TestAnMMSGreetingGetsAHalfCloseAndMayGoOnSending(t *testing.T) {
	parallel(t)
	c := testkit.DialFrom(t, 1, serve(t, noTranscode).http)
	greeting := []byte("\x01\x00\x00\x00\xce\xfa\x0b\xb0")
	for range 4 {
		_, err := c.Write(greeting)
		if _, end := c.Read(make([]byte, 1)); err != nil || !errors.Is(end, io.EOF) {
			t.Fatalf("writing gives %v, and reading %v", err, end)
		}
	}
}

func TestOptionsForTheWholeServerKeepsAPlayersSessionAlive(t *testing.T) {
	parallel(t)
	s := serveEveryPort(t, noTranscode)
	s.loop(t, clip(t), "live")
	pragma := strings.Join(s.Dial(t, 1, "http").Want(200, "GET", "/live", rawclient.AsPlayer).Header.Values("Pragma"), ",")
	_, id, _ := strings.Cut(pragma, "client-id=")
	id, _, _ = strings.Cut(id, ",")
	r := s.Dial(t, 1, "http").Want(200, "OPTIONS", "*", rawclient.AsPlayer+"Pragma: client-id="+id+"\r\n")
	requireText(t, strings.Join(r.Header.Values("Pragma"), ","), "client-id="+id)
}

func TestTheTLSPortSpeaksHTTP2ToViewersEncodersAndOldPlayers(t *testing.T) {
	parallel(t)
	testkit.Tool(t, "ffmpeg")
	s := serveEveryPort(t, "")
	s.loop(t, clip(t), "live")
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: s.TLS.Clone(), ForceAttemptHTTP2: true}}
	defer client.CloseIdleConnections()
	ask := func(status int, method, path string, body io.Reader, headers ...string) *http.Response {
		t.Helper()
		req, _ := http.NewRequestWithContext(testkit.Context(t), method, "https://"+s.Addresses["https"]+path, body)
		for i := 0; i < len(headers); i += 2 {
			req.Header.Add(headers[i], headers[i+1])
		}
		res, err := client.Do(req)
		if err != nil || res.ProtoMajor != 2 || res.StatusCode != status {
			t.Fatalf("%s %s gives %+v and %v", method, path, res, err)
		}
		return res
	}
	testkit.Eventually(t, "there is a playlist", func() bool { return s.fetch(t, "live/index.m3u8").status == http.StatusOK })
	ask(200, "GET", "/live/index.m3u8", nil).Body.Close()

	play := ask(200, "GET", "/live", nil, "User-Agent", "NSPlayer/7.10", "Pragma", "xPlayStrm=1, stream-switch-count=1, stream-switch-entry=ffff:1:0")
	start := make([]byte, 20_000)
	if _, err := io.ReadFull(play.Body, start); err != nil || !strings.HasPrefix(string(start), "$H") {
		t.Fatalf("a Play starts with %.20q, and %v", start, err)
	}
	play.Body.Close()
	s.log.Await(t, `msg="player left"`)

	// A pushed $H is a pulled one without its preamble.
	size := int(start[2]) | int(start[3])<<8 - 8
	stream := append([]byte{'$', 'H', byte(size), byte(size >> 8)}, start[12:12+size]...)
	setup := ask(204, "POST", "/second", nil, "User-Agent", "WMEncoder/11.0", "Content-Type", "application/x-wms-pushsetup")
	setup.Body.Close()
	unsized := io.MultiReader(strings.NewReader(string(stream)))
	ask(204, "POST", "/second", unsized, "User-Agent", "WMEncoder/11.0", "Content-Type", "application/x-wms-pushstart", "Cookie", setup.Header.Get("Set-Cookie")).Body.Close()
	s.log.Await(t, `msg="push started" point=second`)
}
