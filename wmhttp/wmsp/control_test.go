package wmsp_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

// choose sends a SelectStream on a connection of its own.
func (s *station) choose(a *answer, entries string, lines ...string) {
	s.t.Helper()
	answer := s.send(postText("", append(lines, a.session(), "Pragma: stream-switch-entry="+entries)...))
	equal(s.t, "answer to SelectStream", fmt.Sprint(answer.status, answer.field("Content-Length"), answer.session()), fmt.Sprint(200, "0", a.session()))
}

func TestSelectStreamChangesStreamsAtKeyframes(t *testing.T) {
	for _, c := range []struct{ name, first, switches, then, want string }{
		{"on", "ffff:1:0", "ffff:2:0", "2:a 2:B 2:c", "2:B 2:c"},
		{"off", "ffff:1:0 ffff:2:0", "ffff:2:2", "2:a 2:B", ""},
		{"thinned", "ffff:1:0 ffff:2:0", "2:2:1", "2:a 2:B 2:c 2:D", "2:B 2:D"},
		{"made whole", "ffff:1:0 ffff:2:1", "2:2:0", "2:a 2:B 2:c", "2:B 2:c"},
		{"replaced", "ffff:1:0 ffff:2:0", "2:3:0", "2:a 3:a 2:B 3:b 3:C 2:c 3:d 2:E", "2:a 2:B 3:C 3:d"},
		{"replaced twice", "ffff:1:0 ffff:2:0", "2:3:0,3:4:1", "3:A 2:a 4:B 2:b 4:c", "2:a 4:B"},
		{"replaced and back", "ffff:1:0 ffff:2:0", "2:3:0,3:2:0", "2:a 3:A 2:b", "2:a 2:b"},
		{"replaced by nothing", "ffff:1:0 ffff:2:0", "2:3:2", "2:a 3:A", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newStation(t, headerOf(audioStream(1, 8000), videoStream(2, 160), videoStream(3, 320), videoStream(4, 640)))
			a := s.get(newPlayer, playToken, "Pragma: stream-switch-entry="+c.first)
			s.publish("2:KEY 3:KEY 4:KEY 1:start")
			a.read("1:start")
			for entries := range strings.SplitSeq(c.switches, ",") {
				s.choose(a, entries)
			}
			s.publish(c.then + " 1:end")
			equal(t, "body", a.read("1:end"), strings.TrimSpace(c.want+" 1:end"))
		})
	}
}

func TestBadSelectStreamChangesNothing(t *testing.T) {
	s := newStation(t, usualHeader())
	a := s.get(newPlayer, playToken, bothStreams)
	equal(t, "status", s.send(postText("", a.session(), "Pragma: stream-switch-entry=ffff:1:2 ffff:2")).status, 400)
	s.publish("1:a")
	equal(t, "body", a.read("1:a"), "$M $H 1:a")
}

func TestStopOnAnotherConnectionEndsThePlay(t *testing.T) {
	for name, reads := range map[string]bool{"a player that reads": true, "a stuck player": false} {
		bubble(t, name, func(t *testing.T) {
			s := offlineStation(t, usualHeader(), nil)
			a, start := s.get(newPlayer, playToken, bothStreams), time.Now()
			if reads {
				a.read("$H")
			}
			equal(t, "status", s.send(postText("", a.session(), stopToken)).status, 200)
			equal(t, "it took under a second", time.Since(start) < time.Second, true)
			equal(t, "the rest", a.rest(), "")
			equal(t, "session of the next Play", s.get(newPlayer, playToken, a.session()).session(), a.session())
		})
	}
}

func TestKeepAliveHoldsASessionUntilItStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := stationWith(t, wmsp.ServerOptions{SessionTimeout: 20 * time.Second})
		s.setHeader(usualHeader())
		session := s.get(newPlayer).session()
		for range 3 {
			time.Sleep(19 * time.Second)
			a := s.send(postText("", session, keepAliveToken))
			equal(t, "answer", fmt.Sprint(a.status, a.session(), a.token("timeout")), fmt.Sprint(200, session, "15000"))
			a.wantClosed()
		}
		time.Sleep(20 * time.Second)
		equal(t, "status when it is too late", s.send(postText("", session, keepAliveToken)).status, 400)
	})
}

func TestPipelinedConnectionClosesOnlyWhenIdleForTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		a := s.get(newPlayer, playToken, bothStreams, pipelined)
		session := a.session()
		a.read("$H")
		time.Sleep(10 * time.Minute)
		equal(t, "the rest", a.ask(postText("", session, stopToken)).rest(), "")
		a = a.following()
		for range 3 {
			time.Sleep(59 * time.Second)
			a = a.ask(optionsText(session)).following()
			equal(t, "session", a.session(), session)
		}
		start := time.Now()
		a.wantClosed()
		equal(t, "wait", time.Since(start), time.Minute)
		equal(t, "xResetStrm", s.get(newPlayer, session).token("xResetStrm"), "1")
	})
}

func TestGetContentInfoNeedsNoSessionAndAllowsNoCaching(t *testing.T) {
	request := postText("x", "Content-Type: application/x-wms-getcontentinfo")
	s := newStation(t, usualHeader())
	a := s.send(request)
	equal(t, "of a stream", a.field("Cache-Control")+a.token("client-id")+a.rest(), `no-cache, x-wms-stream-type="broadcast,playlist"`)
	equal(t, "status of another URL", s.send(strings.Replace(request, "/x", "/y", 1)).status, 404)
	file := film(t, 0, 1)
	equal(t, "of a file", fileStation(t, file, wmsp.ServerOptions{}).listen().send(request).field("Cache-Control"),
		fmt.Sprintf(`no-cache, x-wms-content-size=%d, x-wms-event-subscription="remote-log"`, len(file)))
}

func TestEachPlaySetsTheModeAndTheConnectionOfItsSession(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		first := s.get(newPlayer, playToken, bothStreams, pipelined)
		session := first.session()
		first.read("$H")
		first.ask(postText("", session, stopToken)).rest()
		first = first.following()

		second := s.get(newPlayer, playToken, bothStreams, session)
		equal(t, "the second Play", second.session()+second.field("Transfer-Encoding")+" "+second.read("$H"), session+" $M $H")
		first = first.ask(selectText(session, "ffff:2:2")).following()
		equal(t, "SelectStream on the old connection has a body of", first.field("Content-Length"), "0")
		s.publish("2:KEY 1:a")
		s.stream.End()
		equal(t, "body", second.rest(), "1:a $E0")
	})
}
