package dashboard

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"path"
	"regexp"
	"strings"
	"testing"
)

func request(method, target string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	Handler().ServeHTTP(w, httptest.NewRequest(method, target, nil))
	return w
}

func TestThePageLeadsToEveryFileAndEachHasItsTypeAndThePolicy(t *testing.T) {
	reference := regexp.MustCompile(`"(?:\./|assets/)([\w.]+)"`)
	seen := make(map[string]bool)
	for queue := []string{"/"}; len(queue) > 0; queue = queue[1:] {
		w := request(http.MethodGet, queue[0])
		if h := w.Header(); w.Code != http.StatusOK || h.Get("Content-Type") == "" || h.Get("Content-Security-Policy") != policy {
			t.Errorf("%s gives %d and %v", queue[0], w.Code, h)
		}
		for _, m := range reference.FindAllStringSubmatch(w.Body.String(), -1) {
			if !seen[m[1]] {
				seen[m[1]], queue = true, append(queue, path.Join("/assets", m[1]))
			}
		}
	}
	assets, err := fs.ReadDir(files, "assets")
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range assets {
		if !seen[f.Name()] {
			t.Errorf("nothing uses %s", f.Name())
		}
	}
	if strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %s", policy)
	}
}

func TestOnlyFilesAreServed(t *testing.T) {
	for _, target := range []string{"/assets/", "/assets", "/assets/none.js", "/assets/../dashboard.go"} {
		if got := request(http.MethodGet, target).Code; got != http.StatusNotFound {
			t.Errorf("%s gives %d", target, got)
		}
	}
	if got := request(http.MethodPost, "/").Code; got != http.StatusMethodNotAllowed {
		t.Errorf("a POST gives %d", got)
	}
}
