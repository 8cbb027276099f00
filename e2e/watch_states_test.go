package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	watchpage "github.com/wmbridge/wmbridge/internal/service/watch"
)

// awaitStatus polls a point's ?status as its page does.
func (s *server) awaitStatus(t *testing.T, point, what string, done func(watchpage.Status) bool) {
	t.Helper()
	testkit.Eventually(t, what, func() bool {
		time.Sleep(20 * time.Millisecond)
		var status watchpage.Status
		if err := json.Unmarshal([]byte(s.fetch(t, point+"?status").body), &status); err != nil {
			t.Fatal(err)
		}
		return done(status)
	})
}

func TestStatusTellsAnEndFromAnOutage(t *testing.T) {
	parallel(t)
	s := serveNative(t, "points: {live: {linger: 0s}}")
	because := func(reason watchpage.Reason) {
		t.Helper()
		s.awaitStatus(t, "live", "the reason is "+string(reason), func(s watchpage.Status) bool { return s.State == watchpage.Waiting && s.Reason == reason })
	}
	isLive := func(s watchpage.Status) bool { return s.State == watchpage.Live && s.Picture && s.Sound }
	because(watchpage.OffAir)
	stop := s.loop(t, clip(t), "live")
	s.awaitStatus(t, "live", "it is live", isLive)
	stop()
	because(watchpage.Ended)
	push := newProcess(t, binary, "push", "--loop", clip(t), s.url("http", "live")).start(t)
	s.awaitStatus(t, "live", "it is live again", isLive)
	push.kill()
	because(watchpage.Interrupted)
}

func TestALinkWithStrayCharactersAtItsEndLeadsToThePage(t *testing.T) {
	parallel(t)
	s := serve(t, `{auto_points: true, points: {live: , "a b/c": , "odd ": , "etc.": , etc: }}`)
	for path, name := range map[string]string{
		"live%20": "live", "LIVE%C2%A0%E2%80%8B/": "live", "live%0A?embed": "live", "live).%20": "live", "a%20b/c%20": "a b/c",
		"later%20": "later", "odd%20": "odd ", "etc.": "etc.", "later.": "later.",
	} {
		got := s.fetch(t, path, "Accept", "text/html")
		if got.status != http.StatusOK || !strings.Contains(got.body, fmt.Sprintf("data-name=%q", name)) {
			t.Errorf("/%s does not lead to %q: %d %s", path, name, got.status, got.body)
		}
	}
}
