package wmsp_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

const (
	xmlLog  = "<XML><Summary></Summary><c-ip>0.0.0.0</c-ip><x-duration>42</x-duration><c-hostexe>wmplayer.exe</c-hostexe></XML>"
	textLog = "0.0.0.0 2001-02-03 04:05:06 - http://test/x 0 17 1 200 {ID} 6.4.7.1112 en-US Mozilla/4.0_(a,_b) - mplayer2.exe 6.4.7.1112 " +
		"Windows_98 4.10.0.2222 Pentium 0 0 32000 http TCP WMA - - - 6321 - 44 0 0 0 0 0 0 1 0 100 - - - -"
	eventType = "Content-Type: application/x-wms-sendevent"
)

// The places of fields in a line (MS-WMLOG 2.2.2).
const (
	clientIP, stem, startTime, duration, status, userAgent, hostExe, system = 0, 4, 5, 6, 8, 12, 14, 16
	fileLength, protocol, audioCodec, videoCodec, packetsSent, userName     = 19, 22, 24, 25, 29, 44
)

// logged returns some fields of each line, once all lines are due.
func (s *station) logged(fields ...int) string {
	time.Sleep(6 * time.Second)
	var lines []string
	for line := range strings.Lines(s.access.String()) {
		all := strings.Fields(line)
		equal(s.t, "fields", len(all), 52)
		var values []string
		for _, i := range fields {
			values = append(values, all[i])
		}
		lines = append(lines, strings.Join(values, " "))
	}
	return strings.Join(lines, "|")
}

// watch plays two frames of sound for three seconds.
func (s *station) watch(agent string, lines ...string) *answer {
	a := s.get(agent, append(lines, playToken, "Pragma: stream-switch-entry=ffff:1:0")...)
	s.publish("1:a 1:last")
	a.read("1:last")
	time.Sleep(3 * time.Second)
	return a
}

func TestEachPlayGetsOneLineFromItsPlayerOrElseFromTheServer(t *testing.T) {
	for _, c := range []struct {
		name, body, mark, want string
	}{
		{"XML", xmlLog, logType, "42 200 wmplayer.exe -"},
		{"text", "", "Pragma: log-line=" + textLog, "17 200 mplayer2.exe Windows_98"},
		{"none", "", keepAliveToken, "3 408 - -"},
		{"malformed", "<XML><c-os>", logType, "3 408 - -"},
		{"connect-time", "<XML><Summary></Summary><c-os>Windows</c-os></XML>", logType, "3 408 - Windows"},
	} {
		for _, closesFirst := range []bool{true, false} {
			bubble(t, fmt.Sprint(c.name, " ", closesFirst), func(t *testing.T) {
				s := guarded(t)
				a := s.watch(newPlayer, login("one"))
				if closesFirst {
					check(t, a.conn.Close())
					synctest.Wait()
				}
				equal(t, "the request worked", s.send(postText(c.body, a.session(), login("one"), c.mark)).status/100, 2)
				check(t, a.conn.Close())
				equal(t, "lines", s.logged(clientIP, stem, userName, packetsSent, duration, status, hostExe, system), "192.0.2.7 /x one 2 "+c.want)
				equal(t, "it holds the client-id", slices.Contains(strings.Fields(s.access.String()), a.token("client-id")), false)
			})
		}
	}
}

func TestLogThatComesAfterTheNextPlayIsForTheLast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		first := s.watch(newPlayer)
		check(t, first.conn.Close())
		second := s.get(newPlayer, playToken, first.session())
		s.send(postText(xmlLog, first.session(), logType))
		s.stream.End()
		second.rest()
		equal(t, "lines", s.logged(packetsSent, hostExe), "2 wmplayer.exe|0 -")
	})
}

func TestServersLineTellsOfTheFileAndOfNoUncheckedName(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fileStation(t, film(t, 0, 10), wmsp.ServerOptions{Gate: auth.New(nil, nil)})
		s.get(oldPlayer+" a\tb", playToken, bothStreams, "Pragma: stream-time=8000", login("admin")).rest()
		s.server.Close() // it does not wait for a log
		equal(t, "lines so far", strings.Count(s.access.String(), "\n"), 1)
		equal(t, "line", s.logged(startTime, status, fileLength, audioCodec, videoCodec, userName, userAgent), "8 200 10 wmav2 wmv3 - "+oldPlayer+"_a_b")
	})
}

func TestSendEventLogsWhatWasWatchedFromACache(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		log := strings.Replace(xmlLog, "<c-ip>", "\r\n<protocol>Cache</protocol><c-ip>", 1)
		event := fmt.Sprintf("1\r\n1,30,0\r\n12,context-type,3,1,2,14,WMS_USER_AGENT,31,4,a,\r\n\r\n12,context-type,3,1,5,12,@.REMOTE_LOG,31,%d,%s\r\n", len(log), log)
		s.stream.End() // the broadcast is over by now
		for body, want := range map[string]int{event: 200, "1\r\n1,28,0\r\n": 200, "1\r\n1,29,0\r\n": 200, "1\r\n1,31,0\r\n": 400, event[:len(event)-9]: 400, "": 400} {
			equal(t, "status of "+body, s.send(postText(body, eventType)).status, want)
		}
		equal(t, "status at another URL", s.send(strings.Replace(postText(event, eventType), "/x", "/y", 1)).status, 404)
		equal(t, "lines", s.logged(clientIP, stem, duration, protocol), "192.0.2.7 /x 42 Cache")
	})
}
