package watch

import (
	"crypto/md5"
	"fmt"
	"html"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"regexp"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

// visit answers a request for the page of "live", with a login if user is not empty.
func visit(gate *auth.Gate, target, accept, user, password string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "http://tv.example"+target, nil)
	r.Header.Set("Accept", accept)
	if user != "" {
		r.SetBasicAuth(user, password)
	}
	if x := NewReply(w, r); x.Admit(gate, "live", gate.RestrictsAddresses(bridge.Play), slog.New(slog.DiscardHandler)) {
		x.Page(http.StatusOK, Page{Name: "live", Status: Status{Title: `"Q&A"`}, Player: true, Links: NewLinks(r, "live", Ports{80, 554})})
	}
	return w
}

func guarded() *auth.Gate {
	play := []bridge.Action{bridge.Play}
	return auth.New([]auth.User{{Name: "ann", Password: "a", Can: play}, {Name: "bob", Password: "b", Can: play, Points: []string{"other"}}}, nil)
}

func TestARefusedViewerGetsAPageWithAWayToRetry(t *testing.T) {
	const retry = `href="./live?login"`
	restricted, throttled := auth.New(nil, nil), guarded()
	restricted.SetRules(auth.Rules{Networks: map[bridge.Action][]netip.Prefix{bridge.Play: {netip.MustParsePrefix("127.0.0.1/32")}}})
	for range 100 {
		visit(throttled, "/live", "", "ann", "wrong")
	}
	for _, c := range []struct {
		gate                   *auth.Gate
		target, user, password string
		status                 int
		text, link             string
	}{
		{guarded(), "/live", "", "", 401, "needs a name and a password", retry},
		{guarded(), "/live?embed", "", "", 401, "needs a name and a password", `href="./live?embed&amp;login"`},
		{guarded(), "/live", "ann", "wrong", 401, "were not accepted", retry},
		{guarded(), "/live", "bob", "b", 403, "Log in with another name", retry},
		{guarded(), "/live?login", "bob", "b", 401, "Log in", retry},
		{throttled, "/live", "ann", "wrong", 403, "Too many logins", retry},
		{restricted, "/live?login", "", "", 403, "not from this network", ""},
	} {
		w := visit(c.gate, c.target, "text/html", c.user, c.password)
		page := w.Body.String()
		if w.Code != c.status || !strings.Contains(page, c.text) || !strings.Contains(page, c.link) || strings.Contains(page, `id="retry"`) != (c.link != "") {
			t.Errorf("%s as %q is answered with %d:\n%s", c.target, c.user, w.Code, page)
		}
		if challenged := len(w.Header()["WWW-Authenticate"]) > 0; challenged != (c.status == 401) { //nolint:staticcheck // players match this spelling
			t.Errorf("%s as %q has %v", c.target, c.user, w.Header())
		}
	}
	if text := visit(guarded(), "/live", "*/*", "bob", "b").Body.String(); !strings.HasPrefix(text, `user "bob" may not`) {
		t.Errorf("a program is told %q", text)
	}
}

func TestADigestLoginHoldsBelowAProxysPath(t *testing.T) {
	for prefix, want := range map[string]bool{"/tv": true, "": false, "/other": false} {
		gate := guarded()
		challenge := visit(gate, "/live", "", "", "").Header()["WWW-Authenticate"][0] //nolint:staticcheck // players match this spelling
		m := regexp.MustCompile(`realm="(.*?)", nonce="(.*?)"`).FindStringSubmatch(challenge)
		hash := func(parts ...string) string { return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":")))) }
		response := hash(hash("ann", m[1], "a"), m[2], "00000001", "c", "auth", hash("GET", "/tv/live"))
		r := httptest.NewRequest(http.MethodGet, "/live", nil)
		r.Header.Set("X-Forwarded-Prefix", prefix)
		r.Header.Set("Authorization", fmt.Sprintf(`Digest username="ann", %s, uri="/tv/live", qop=auth, nc=00000001, cnonce="c", response=%q`, m[0], response))
		if got := NewReply(httptest.NewRecorder(), r).Admit(gate, "live", false, slog.New(slog.DiscardHandler)); got != want {
			t.Errorf("below %q, the login for /tv/live is admitted: %t", prefix, got)
		}
	}
}

func TestTheSnippetIsOfferedOnlyWhereItWouldWork(t *testing.T) {
	const snippet = `<iframe src="http://tv.example/live?embed" title="&#34;Q&amp;A&#34;"`
	if page := visit(auth.New(nil, nil), "/live", "text/html", "", "").Body.String(); !strings.Contains(html.UnescapeString(page), snippet) {
		t.Errorf("the open page is %s", page)
	}
	if w := visit(guarded(), "/live", "text/html", "ann", "a"); w.Code != http.StatusOK || strings.Contains(w.Body.String(), "iframe") {
		t.Errorf("the page that takes a login is %s", w.Body)
	}
	if page := visit(auth.New(nil, nil), "/live?embed", "text/html", "", "").Body.String(); !strings.Contains(page, "<video") || strings.Contains(page, "mmsh:") {
		t.Errorf("the embedded page is %s", page)
	}
}
