package wmsp_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestPlayContinuesTheSessionOfItsDescribe(t *testing.T) {
	s := newStation(t, usualHeader())
	describe := s.get(oldPlayer)
	play := s.get(oldPlayer, playToken, describe.session())
	wantCommonHeaders(t, play, "application/x-mms-framed")
	equal(t, "session", play.session(), describe.session())
	equal(t, "a Play with no client-id shares it", s.get(oldPlayer, playToken).session() == play.session(), false)
}

func TestUnknownClientIDGetsANewSessionAndOldClientsTheHeaderTwice(t *testing.T) {
	const twice, once = "$H $E1 $C0 $H $E0", "$H $E0"
	for _, c := range []struct{ agent, tokens, want string }{
		{"NSPlayer/6.4", "client-id=0,request-context=2", twice},
		{"NSPlayer/6.4", "client-id=0,request-context=3", once},
		{"NSPlayer/6.4", "client-id=99999999999", once},
		{"NSPlayer/7.0", "client-id=0,request-context=2", once},
		{"NSServer/4.1", "client-id=0,request-context=3", twice},
		{"NSServer/4.1", "client-id=0,request-context=2", once},
	} {
		s := newStation(t, usualHeader())
		equal(t, "xResetStrm in a Describe", s.get(c.agent, "Pragma: "+c.tokens).token("xResetStrm"), "1")
		a := s.get(c.agent, playToken, "Pragma: "+c.tokens)
		equal(t, "xResetStrm in a Play", a.token("xResetStrm"), "1")
		equal(t, "kept the unknown client-id", a.token("client-id") == "0", false)
		s.stream.End()
		equal(t, c.agent+" "+c.tokens, a.rest(), c.want)
	}
}

func TestStreamingSessionCannotBeHijacked(t *testing.T) {
	s := newStation(t, usualHeader())
	a := s.get(oldPlayer, playToken, bothStreams)
	equal(t, "status of a Play", s.get(oldPlayer, playToken, a.session()).status, 403)
	equal(t, "status of a Describe", s.get(oldPlayer, a.session()).status, 403)
	s.publish("1:a")
	equal(t, "the first player's body", a.read("1:a"), "$H 1:a")
}

func TestPlayerMayStartOverAndItsPacketsAreNumberedOn(t *testing.T) {
	for sent, want := range map[int]uint8{3: 3, 255: 0} {
		synctest.Test(t, func(t *testing.T) {
			s := offlineStation(t, usualHeader(), nil)
			first := s.pipe(oldPlayer, playToken, bothStreams)
			s.publish(strings.Repeat("1:a ", sent-1) + "1:last")
			first.read("1:last")
			// The server hears of the new connection before the end of the old.
			time.AfterFunc(100*time.Millisecond, func() { first.conn.Close() })
			second := s.pipe(oldPlayer, playToken, bothStreams, first.session())
			equal(t, "status", second.status, 200)
			equal(t, "session", second.session(), first.session())
			second.read("1:last")
			equal(t, "flags of the first $D", second.all('D')[0].flags, want)
		})
	}
}

// describe returns the session of a Describe in the given one, and whether it
// was reset.
func (s *station) describe(session string) (string, bool) {
	r, w := httptest.NewRequest(http.MethodGet, "/x", nil), httptest.NewRecorder()
	r.Header = http.Header{"User-Agent": {oldPlayer}, "Pragma": {session}}
	s.server.ServeHTTP(w, r)
	tokens := w.Header().Values("Pragma")
	i := slices.IndexFunc(tokens, func(token string) bool { return strings.HasPrefix(token, "client-id=") })
	return tokens[i], slices.Contains(tokens, "xResetStrm=1")
}

func TestIdleSessionLastsAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		session, _ := s.describe("")
		for _, idle := range []time.Duration{59 * time.Second, 59 * time.Second, time.Minute} {
			time.Sleep(idle)
			_, reset := s.describe(session)
			equal(t, "reset after "+idle.String(), reset, idle == time.Minute)
		}
	})
}

func TestOldestIdleSessionMakesRoom(t *testing.T) {
	s := offlineStation(t, usualHeader(), nil)
	oldest, _ := s.describe("")
	second, _ := s.describe("")
	for range 4095 {
		s.describe("")
	}
	_, reset := s.describe(second)
	equal(t, "the second oldest was forgotten", reset, false)
	_, reset = s.describe(oldest)
	equal(t, "the oldest was forgotten", reset, true)
}
