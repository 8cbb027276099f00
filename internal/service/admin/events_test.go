package admin

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/module"
)

// follow returns the answer to a request for events, which lasts until ctx ends.
func (r *rig) follow(ctx context.Context) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	go r.handler.ServeHTTP(w, httptest.NewRequestWithContext(ctx, http.MethodGet, "http://localhost/api/events", nil))
	synctest.Wait()
	return w
}

func TestEventsBringTheStateEachSecondAndEachNewCueAndPluginEventOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig()
		players := make([]Player, 2*maxListedPlayers)
		players[len(players)-1].Slow = true
		r.point.SetPlayers(players)
		r.cues.Add(module.Cue{Text: "old", At: time.Now().Add(-time.Second)})
		r.events.Add(module.Event{Name: "old", At: time.Now().Add(-time.Second)})
		w := r.follow(t.Context())
		r.events.Add(module.Event{Plugin: "a.wasm", Name: "black", At: time.Now(), DroppedBefore: 3})
		r.cues.Add(module.Cue{Text: "new\n\nevent: forged", At: time.Now()})
		time.Sleep(2*statePeriod + cuePeriod)
		synctest.Wait()
		for text, want := range map[string]int{
			"event: server\n": 3, "event: points\n": 3, "event: cue\n": 1, `"text":"new\n\nevent: forged"`: 1, `"old"`: 0,
			"event: plugin_event\n": 1, `"plugin":"a.wasm","name":"black"`: 1, `"dropped_before":3`: 1,
			`"skips"`: 3 * maxListedPlayers, `"slow":true`: 3, `"player_counts":{"":100}`: 3,
		} {
			if got := strings.Count(w.Body.String(), text); got != want {
				t.Errorf("%q comes %d times, want %d", text, got, want)
			}
		}
	})
}

func TestEventStreamsAreLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig()
		ctx, leave := context.WithCancel(t.Context())
		for i := range maxEventStreams + 1 {
			if got := r.follow(ctx).Code; (got == http.StatusOK) != (i < maxEventStreams) {
				t.Errorf("stream %d gets %d", i+1, got)
			}
		}
		leave()
		synctest.Wait()
		if got := r.follow(t.Context()).Code; got != http.StatusOK {
			t.Errorf("after the others have left, a stream gets %d", got)
		}
	})
}
