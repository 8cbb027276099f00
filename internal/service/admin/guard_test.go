package admin

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

// everyRoute returns the methods and paths of all that the port serves.
func everyRoute() [][2]string {
	list := [][2]string{{http.MethodGet, "/"}, {http.MethodGet, "/assets/app.js"}, {http.MethodGet, "/debug/pprof/heap"}}
	for _, route := range routes {
		list = append(list, [2]string{strings.Replace(route.method, "GET", "HEAD", 1), strings.Replace(route.path, "{name}", "a", 1)})
	}
	return list
}

func basic(login string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(login))
}

func TestEveryRouteButHealthTakesAnAdminsLogin(t *testing.T) {
	for _, route := range everyRoute() {
		r := newRig(auth.User{Name: "op", Password: "right", Can: []bridge.Action{"admin"}}, auth.User{Name: "encoder", Password: "right", Can: []bridge.Action{bridge.Push}})
		r.settings.Admin.PProf = true
		for header, want := range map[string]int{"X: none": 401, basic("op:wrong"): 401, basic("encoder:right"): 403, basic("op:right"): 0} {
			if route[1] == "/healthz" {
				want = 0
			}
			w := r.do(route[0], "http://localhost"+route[1], "", header)
			if refused := w.Code == 401 || w.Code == 403; refused != (want != 0) || refused && w.Code != want {
				t.Errorf("%s with %s gives %d", route, header, w.Code)
			}
			if challenges := strings.Join(w.Header().Values("WWW-Authenticate"), " "); want == 401 && (!strings.HasPrefix(challenges, "Digest") || strings.Contains(challenges, "NTLM")) {
				t.Errorf("%s asks for %q", route, challenges)
			}
		}
	}
}

func TestEveryRouteRefusesOtherSitesAndForeignNames(t *testing.T) {
	r := newRig()
	r.settings.Admin.Names, r.settings.Admin.PProf = []string{"Media.example"}, true
	for _, route := range everyRoute() {
		for _, c := range []struct {
			host, header string
			crossSite    bool
		}{
			{"localhost:9090", "Sec-Fetch-Site: cross-site", true},
			{"localhost:9090", "Sec-Fetch-Site: same-site", true}, // such as the watch page's port
			{"192.0.2.1:9090", "Origin: http://192.0.2.1:8080", true},
			{"192.0.2.1:9090", "Origin: null", true},
			{"192.0.2.1:9090", "Referer: http://other.example/", true},
			{"localhost:9090", "Sec-Fetch-Site: same-origin", false},
			{"media.example:9090", "Origin: http://media.example:9090", false},
			{"[::1]", "Sec-Fetch-Site: none", false},
		} {
			link := route[1] == "/"
			if got := r.do(route[0], "http://"+c.host+route[1], "", c.header).Code; (got == 403) != (c.crossSite && !link) {
				t.Errorf("%s at %s with %s gives %d", route, c.host, c.header, got)
			}
		}
		for _, host := range []string{"rebound.example", "localhost.rebound.example", "media.example.rebound.example:9090"} {
			if w := r.do(route[0], "http://"+host+route[1], ""); w.Code != 403 || !strings.Contains(w.Body.String(), "admin.names") {
				t.Errorf("%s at %s gives %d", route, host, w.Code)
			}
		}
	}
}

func TestProfilesAreAnOptionAndNeverShowTheCommandLine(t *testing.T) {
	r := newRig()
	r.settings.Admin.PProf = true
	for path, want := range map[string]int{"goroutine": 200, "cmdline": 404} {
		if got := r.do(http.MethodGet, "http://localhost/debug/pprof/"+path, "").Code; got != want {
			t.Errorf("%s gives %d", path, got)
		}
	}
}
