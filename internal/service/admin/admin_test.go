package admin

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestAnnouncementRoutes(t *testing.T) {
	const url = "http://localhost/api/points/Hall/S%C3%BCd%201.0/say"
	for _, c := range []struct {
		method, url, body string
		status            int
		want              string
	}{
		{http.MethodPost, url, `{"text": "a"}`, 202, `"state": "queued"`},
		{http.MethodPost, url, `{"ssml": "<speak>a</speak>"}`, 202, `"id": 7`},
		{http.MethodPost, url, `{"ssml": "<speak>"}`, 400, "not well formed"},
		{http.MethodPost, url, `{"text": "a", "ssml": "<speak/>"}`, 400, "not both"},
		{http.MethodPost, url, `{}`, 400, "from 1 to 4096"},
		{http.MethodPost, "http://localhost/api/points/busy/say", `{"text": "a"}`, 429, "waiting already"},
		{http.MethodGet, url, "", 200, `"error": "hoarse"`},
		{http.MethodDelete, url, "", 200, `"id": 0`},
		{http.MethodDelete, url + "?id=7", "", 200, `"id": 7`},
		{http.MethodDelete, url + "?id=8", "", 404, "no such announcement"},
		{http.MethodDelete, url + "?ids=7", "", 400, "?id="},
	} {
		w := httptest.NewRecorder()
		newRig().handler.ServeHTTP(w, httptest.NewRequest(c.method, c.url, strings.NewReader(c.body)))
		if w.Code != c.status || !strings.Contains(w.Body.String(), c.want) {
			t.Errorf("%s %s %s gave %d %s", c.method, c.url, c.body, w.Code, w.Body)
		}
	}
}

func TestNoPictureIsAnErrorUnlessItIsOptional(t *testing.T) {
	for target, want := range map[string]int{"radio/snapshot.jpg": 409, "radio/snapshot.jpg?optional": 204, "Hall/S%C3%BCd%201.0/snapshot.jpg?optional": 200} {
		if got := newRig().do(http.MethodGet, "http://localhost/api/points/"+target, "").Code; got != want {
			t.Errorf("%s gives %d, want %d", target, got, want)
		}
	}
}

func TestCaptionsGoInAndComeOut(t *testing.T) {
	handler := newRig().handler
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
		{http.MethodPost, url, "", `{"text": "` + strings.Repeat("a", 256<<10-12) + `"}`, 400, "from 1 to 4096 bytes"},
		{http.MethodPost, url, "", `{"text": "` + strings.Repeat("a", 256<<10-11) + `"}`, 400, "256 KiB"},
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
	handler := newRig().handler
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
		{http.MethodGet, "http://localhost/api/nothing", 404, "openapi.yaml"},
		{http.MethodGet, "http://localhost/api/points/Hall%2FS%C3%BCd%201.0/snapshot.jpg", 200, "JFIF"},
		{http.MethodGet, "http://localhost/api/points/dark/snapshot.jpg", 409, "no picture"},
		{http.MethodDelete, "http://localhost/api/points/Hall/S%C3%BCd%201.0/source", 204, ""},
		{http.MethodGet, "http://localhost/api/points/Hall/S%C3%BCd%201.0/source", 405, ""},
		{http.MethodDelete, "http://localhost/api/points/a/players?address=%5B2001:db8::1%5D:80", 404, "no player"},
		{http.MethodDelete, "http://localhost/api/points/a/players?address=192.0.2.7:80", 204, ""},
		{http.MethodDelete, "http://localhost/api/points/a/players", 400, "?address="},
		{http.MethodGet, "http://localhost/debug/pprof/heap", 404, ""},
	} {
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequest(c.method, c.url, nil))
		if w.Code != c.status || !strings.Contains(w.Body.String(), c.want) {
			t.Errorf("%s %s gave %d %s", c.method, c.url, w.Code, w.Body)
		}
	}
}
