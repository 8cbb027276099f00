package wmsp_test

import (
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const pipelineToken = "Pragma: pipeline-request=1"

func optionsText(lines ...string) string {
	return strings.Replace(requestText(newPlayer, lines...), "GET /x", "OPTIONS *", 1)
}

func selectText(session, entries string) string {
	return requestText(newPlayer, session, pipelined, "Pragma: stream-switch-entry="+entries)
}

// The sequence of 4.8, all on one connection.
func TestPipelinedSessionFromDescribeToStopAndOn(t *testing.T) {
	s := newStation(t, usualHeader())
	a := s.get(newPlayer, pipelined, "Pragma: pipeline-experiment=1")
	session := a.session()
	equal(t, "Describe", a.token("pipeline-experiment")+" "+a.rest(), "1 $M $H")

	test := requestText(newPlayer, session, pipelineToken)
	a = a.ask(test + test).following()
	equal(t, "first Pipeline", a.lines[0]+" "+a.rest(), "HTTP/1.1 200 OK $T")
	a = a.following()
	equal(t, "second Pipeline", a.lines[0]+" "+a.token("pipeline-result"), "HTTP/1.1 204 No Content 1")

	play := requestText(newPlayer, session, pipelined, playToken, bothStreams)
	a = a.ask(play).following()
	s.publish("2:KEY")
	equal(t, "Play", a.read("2:KEY"), "$M $H 2:KEY")
	a.ask(postText("", session, stopToken) + postText(xmlLog, session, logType) + "\r\n" + optionsText(session))
	equal(t, "the rest of the Play", a.rest(), "")
	for _, status := range []int{200, 204, 200} {
		a = a.following()
		equal(t, "status", a.status, status)
		equal(t, "session", a.session(), session)
	}
	equal(t, "readers after Stop", len(s.stream.Readers()), 0)

	a = a.ask(play).following()
	s.stream.End()
	equal(t, "second Play", a.rest(), "$M $H 2:KEY $E0")
	equal(t, "KeepAlive after the end", a.ask(optionsText(session)).following().session(), session)
}

func TestPipelineTestFailsIfTheSecondRequestIsHeldBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		equal(t, "offered unasked", s.get(newPlayer).token("pipeline-experiment"), "")
		old := strings.Replace(requestText(newPlayer, "Pragma: pipeline-experiment=1"), "HTTP/1.1", "HTTP/1.0", 1)
		describe := s.send(old)
		equal(t, "offered by HTTP/1.0", describe.token("pipeline-experiment"), "")
		test := requestText(newPlayer, describe.session(), pipelineToken)
		for _, sameConnection := range []bool{true, false} {
			a, start := s.send(test), time.Now()
			equal(t, "first answer", a.rest(), "$T")
			equal(t, "wait for its end", time.Since(start), time.Second)
			if sameConnection {
				a = a.ask(test).following()
			} else {
				a = s.send(test)
			}
			equal(t, "second answer", a.lines[0]+" "+a.token("pipeline-result"), "HTTP/1.0 204 No Content 0")
		}
	})
}

func TestPipelinedAnswersWaitInOrderWhileDataGoesOn(t *testing.T) {
	s := newStation(t, usualHeader())
	a := s.get(newPlayer, playToken, bothStreams, pipelined)
	session := a.session()
	a.ask(postText(xmlLog, session, logType) + optionsText(session) + postText("x", "Content-Type: application/x-wms-getcontentinfo"))
	s.access.Await(t, "wmplayer.exe")
	s.publish("1:a 2:KEY")
	equal(t, "Play", a.read("2:KEY"), "$M $H 1:a 2:KEY")
	equal(t, "its rest", a.ask(selectText(session, "ffff:1:2")).rest(), "")
	a = a.following()
	equal(t, "Log", a.status, 204)
	a = a.following()
	equal(t, "KeepAlive", a.field("Public"), "GET, POST, OPTIONS")
	a = a.following()
	equal(t, "GetContentInfo", strings.Contains(a.field("Cache-Control"), "broadcast"), true)
	a = a.following()
	s.publish("1:b 2:delta")
	equal(t, "SelectStream", a.read("2:delta"), "2:delta")

	a.ask(postText(strings.Replace(xmlLog, "wmplayer", "again", 1), session, logType))
	s.access.Await(t, "again.exe")
	s.stream.End()
	equal(t, "the end", a.rest(), "$E0")
	equal(t, "Log after the end", a.following().status, 204)
}

func TestStreamingConnectionTakesNoSecondPlay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		a := s.get(newPlayer, playToken, bothStreams, pipelined)
		a.read("$H")
		a.ask(requestText(newPlayer, playToken, bothStreams, pipelined))
		time.Sleep(time.Second)
		s.publish("1:a")
		s.stream.End()
		equal(t, "the first Play", a.rest(), "1:a $E0")
		equal(t, "status of the second", a.following().status, 403)
	})
}

func TestBadPipelinedRequestEndsItsOwnConnection(t *testing.T) {
	for _, c := range []struct {
		name, request, reason string
		status                int
	}{
		{"nonsense", "nonsense\r\n\r\n", "not valid HTTP", 400},
		{"slow", "GET /x HTTP/1.1\r\n", "longer than the limit of 10s", 408},
		{"large", requestText(newPlayer, "X: "+strings.Repeat("x", 70000)), "limit of 65536 bytes", 431},
		{"too many", strings.Repeat(optionsText(), 65), "limit of 64 requests", 429},
	} {
		bubble(t, c.name, func(t *testing.T) {
			s := offlineStation(t, usualHeader(), nil)
			a, other := s.get(newPlayer, playToken, bothStreams, pipelined), s.get(oldPlayer, playToken, bothStreams)
			other.read("$H")
			go io.WriteString(a.conn, c.request) //nolint:errcheck // The server may not read it all.
			equal(t, "body", a.rest(), "$M $H")
			for a = a.following(); a.status == 200; {
				a = a.following()
			}
			body, err := io.ReadAll(a.body)
			check(t, err)
			equal(t, "status", a.status, c.status)
			equal(t, string(body)+" names the cause", strings.Contains(string(body), c.reason), true)
			a.wantClosed()
			s.publish("1:a")
			equal(t, "another player's body", other.read("1:a"), "1:a")
		})
	}
}

func TestPipelinedConnectionKeepsToItsURL(t *testing.T) {
	s := newStation(t, usualHeader())
	a := s.get(newPlayer, playToken, pipelined)
	a.ask(postText("", a.session(), stopToken) + strings.Replace(requestText(newPlayer), "/x", "/y", 1)).rest()
	equal(t, "status", a.following().following().status, 421)
}

func TestDescribeConnectionStaysOpenOnlyIfAskedTo(t *testing.T) {
	s := newStation(t, usualHeader())
	a := s.get(newPlayer)
	a.rest()
	a.wantClosed()
	a = s.send(strings.Replace(requestText("NSServer/9.0", "Connection: Keep-Alive"), "HTTP/1.1", "HTTP/1.0", 1))
	equal(t, "Connection", a.field("Connection")+" "+a.rest(), "Keep-Alive $M $H")
	equal(t, "Play", a.ask(requestText("NSServer/9.0", playToken, a.session())).following().read("$H"), "$M $H")
}

func TestClosingTheServerEndsPipelinedConnections(t *testing.T) {
	s := newStation(t, usualHeader())
	playing, paused := s.get(newPlayer, playToken, pipelined), s.get(newPlayer, playToken, pipelined)
	paused.ask(postText("", paused.session(), stopToken)).rest()
	paused = paused.following()
	s.server.Close()
	equal(t, "body", playing.rest(), "$M $H $E0")
	playing.wantClosed()
	paused.wantClosed()
}
