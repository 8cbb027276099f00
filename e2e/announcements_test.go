package e2e

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

const announcing = "points: {live: {announcements: {server: builtin}}, plain: {}}"

func (s *server) say(t *testing.T, args ...string) (string, error) {
	t.Helper()
	_, port, _ := net.SplitHostPort(s.admin)
	return command(t, append([]string{"say", "--admin", port}, args...)...)
}

func TestSayQueuesCancelsAndExplains(t *testing.T) {
	parallel(t)
	needsSpeech(t)
	s := serveNative(t, announcing)
	expect := func(ok bool, want string, args ...string) {
		t.Helper()
		if out, err := s.say(t, args...); (err == nil) != ok || !strings.Contains(out, want) {
			t.Errorf("say %.60q gave %v: %s", args, err, out)
		}
	}
	expect(false, "no encoder is sending", "live", "hello")
	expect(false, "set announcements.server", "plain", "hello")
	expect(false, `no point "other"`, "other", "hello")
	s.loop(t, clip(t), "live")
	expect(false, "not well formed", "live", "--ssml", "<speak>")
	expect(true, "announcement 1: speaking", "live", strings.Repeat("This goes on and on. ", 100))
	expect(true, "announcement 2: queued", "live", "--", "-o", "<b>$(x)")
	expect(true, "announcement 1: cancelled", "live", "--cancel", "1")
	testkit.Eventually(t, "the second is spoken", func() bool { return strings.HasSuffix(textOf(s.cues(t, "live")), "-o <b>$(x)") })
	s.await(t, "live", "the server is still well", func(p admin.Point) bool { return p.Announcements.Sessions == 1 && p.Announcements.Failures == 0 })
}

func TestASpeechServicesRefusalReachesSayAndTheAPIWithoutTheToken(t *testing.T) {
	parallel(t)
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.Error(w, fmt.Sprintf(`{"error": {"message": "Wrong key: %s"}}`, r.Header.Get("Authorization")), http.StatusUnauthorized)
	}))
	t.Cleanup(service.Close)
	s := serveNative(t, fmt.Sprintf(`
points: {live: {captions: {server: builtin}, announcements: {server: builtin}}}
speech: {recognizer: %[1]s, synthesizer: %[1]s}`, fmt.Sprintf("{url: %q, model: small, token: hunter2}", service.URL)))
	s.loop(t, testkit.Make(t, stillPicture+"2 -f lavfi -i sine=d=0.5,apad=whole_dur=2"+speechWMA), "live")
	const cause = "401 Unauthorized: Wrong key: Bearer (hidden)"
	names := func(e *admin.Error) bool { return e != nil && strings.HasSuffix(e.Text, cause) }
	s.await(t, "live", "captions name the cause", func(p admin.Point) bool { return p.Captions != nil && names(p.Captions.LastError) })
	if out, err := s.say(t, "live", "hello"); err == nil || !strings.Contains(out, cause) {
		t.Errorf("say gave %v: %s", err, out)
	}
	s.await(t, "live", "announcements name the cause", func(p admin.Point) bool { return names(p.Announcements.LastError) })
	if strings.Contains(s.log.String(), "hunter2") {
		t.Error("the token is in the log")
	}
}
