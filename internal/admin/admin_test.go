package admin

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestRoutes(t *testing.T) {
	handler := Handler(func() []Point { return []Point{{Name: "Hall/Süd 1.0", State: Live, Title: "<script>"}} })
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
