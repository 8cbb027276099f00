package admin

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/captions"
)

// fakeServer has one point.
type fakeServer struct{ cues []captions.Cue }

const pointName = "Hall/Süd 1.0"

func (*fakeServer) Points() []Point {
	return []Point{{Name: pointName, State: Live, Title: "<script>"}}
}

func (s *fakeServer) Cues(point string) ([]captions.Cue, error) {
	if point != pointName {
		return nil, bridge.ErrNoPoint
	}
	return s.cues, nil
}

func (s *fakeServer) Caption(point, text string, duration time.Duration) error {
	if point != pointName {
		return bridge.ErrOffAir
	}
	s.cues = append(s.cues, captions.Cue{Text: text, Duration: duration})
	return nil
}

func TestCaptionsGoInAndComeOut(t *testing.T) {
	handler := Handler(&fakeServer{})
	const url = "http://localhost/api/points/Hall/S%C3%BCd%201.0/captions"
	for _, c := range []struct {
		method, url, site, body string
		status                  int
		want                    string
	}{
		{http.MethodPost, url, "", `{"text": "<b>Grüße", "duration": 1.5}`, 202, ""},
		{http.MethodPost, url, "cross-site", `{"text": "forged"}`, 403, "other sites"},
		{http.MethodPost, url, "", `{"text": " "}`, 400, "from 1 to 4096 bytes"},
		{http.MethodPost, url, "", `{"txt": "a"}`, 400, "txt"},
		{http.MethodPost, url, "", `{"text": "a", "duration": 61}`, 400, "60 seconds"},
		{http.MethodPost, url, "", `{"text": "` + strings.Repeat("a", maxBodySize) + `"}`, 400, "64 KiB"},
		{http.MethodPost, "http://localhost/api/points/idle/captions", "", `{"text": "a"}`, 409, "no encoder is sending"},
		{http.MethodGet, "http://localhost/api/points/other/captions", "", "", 404, `no point \"other\"`},
		{http.MethodGet, url, "", "", 200, `"text": "\u003cb\u003eGrüße",` + "\n      \"time\": 0,\n      \"duration\": 1.5,"},
	} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(c.method, c.url, strings.NewReader(c.body))
		r.Header.Set("Sec-Fetch-Site", c.site)
		if handler.ServeHTTP(w, r); w.Code != c.status || !strings.Contains(w.Body.String(), c.want) || strings.Contains(w.Body.String(), "forged") {
			t.Errorf("%s %.40s gave %d %s", c.method, c.body, w.Code, w.Body)
		}
	}
}

func TestRoutes(t *testing.T) {
	handler := Handler(&fakeServer{})
	for _, c := range []struct {
		method, url string
		status      int
		want        string
	}{
		{http.MethodGet, "http://localhost:9090/healthz", 200, "ok"},
		{http.MethodGet, "http://127.0.0.1:9090/api/points", 200, `"title": "\u003cscript\u003e"`},
		{http.MethodGet, "http://[::1]:9090/api/points/hall/S%C3%9CD%201.0", 200, `"state": "live"`},
		{http.MethodGet, "http://localhost/api/points/hall", 404, `"error": "there is no point \"hall\""`},
		{http.MethodPost, "http://localhost/api/points", 405, ""},
		{http.MethodGet, "http://rebound.example/api/points", 403, "only to localhost"},
	} {
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequest(c.method, c.url, nil))
		if w.Code != c.status || !strings.Contains(w.Body.String(), c.want) {
			t.Errorf("%s %s gave %d %s", c.method, c.url, w.Code, w.Body)
		}
	}
}
