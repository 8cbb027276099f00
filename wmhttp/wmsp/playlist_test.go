package wmsp_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const (
	unpredicted = "Supported: com.microsoft.wm.sswitch"
	nextToken   = "Pragma: xPlayNextEntry=1"
)

func (s *station) changeStreams(width uint32, frames string) {
	s.setHeader(headerOf(audioStream(3, 32000), videoStream(4, width)))
	s.publish(frames)
}

func TestPlayerWithoutPredictionGetsNoDataUntilItSelects(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		a := s.get(newPlayer, playToken, bothStreams, unpredicted)
		a.read("$H")
		s.changeStreams(640, "3:a 4:KEY")
		equal(t, "change", a.read("$H"), "$E1 $C0 $M $H")
		s.choose(a, "ffff:3:0 ffff:4:2", "Pragma: playlist-gen-id=1") // is for the old entry
		synctest.Wait()
		s.choose(a, "ffff:3:2 ffff:4:0", "Pragma: playlist-gen-id=2")
		s.stream.End()
		equal(t, "body", a.rest(), "4:KEY $E0")
	})
}

func TestPipelinedPlayerGoesOnByPlayNextEntry(t *testing.T) {
	s := newStation(t, usualHeader())
	a := s.get(newPlayer, playToken, bothStreams, pipelined, unpredicted)
	session := a.session()
	a.read("$H")
	s.changeStreams(640, "3:a 4:KEY")
	equal(t, "change", a.read("$H"), "$E1 $C0 $M $H")
	a.ask(postText(xmlLog, session, logType) + requestText(newPlayer, session, nextToken, "Pragma: stream-switch-entry=ffff:3:2 ffff:4:0"))
	equal(t, "the rest of the Play", a.rest(), "")
	a = a.following()
	equal(t, "Log", a.status, 204)
	a = a.following()
	equal(t, "entry", a.token("playlist-gen-id")+" "+a.token("features"), `2 "broadcast,playlist"`)
	s.stream.End()
	equal(t, "PlayNextEntry", a.rest(), "4:KEY $E0")
}

func TestServerPredictsOnlyForAPlayerThatTookUpTheLastEntry(t *testing.T) {
	s := newStation(t, usualHeader())
	a := s.get(newPlayer, playToken, bothStreams, "Supported: com.microsoft.wm.sswitch, com.microsoft.wm.predstrm")
	a.read("$H")
	s.changeStreams(640, "3:a 4:ONE")
	equal(t, "after a Play", a.read("4:ONE"), "$E1 $C0 $M $H 3:a 4:ONE")
	s.choose(a, "ffff:3:2")
	s.changeStreams(800, "3:b 4:TWO")
	equal(t, "after a SelectStream", a.read("4:TWO"), "$E1 $C0 $M $H 4:TWO")
	s.changeStreams(960, "3:c 4:THREE")
	equal(t, "after neither", a.read("$H"), "$E1 $C0 $M $H")
	s.choose(a, "ffff:3:0 ffff:4:2")
	s.stream.End()
	equal(t, "the rest", a.rest(), "3:c $E0")
}

func TestSessionThatWaitsForASelectionTimesOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		a := s.get(newPlayer, playToken, bothStreams, unpredicted)
		a.read("$H")
		s.changeStreams(640, "3:a")
		a.read("$H")
		time.Sleep(50 * time.Second)
		equal(t, "KeepAlive", s.send(postText("", a.session(), keepAliveToken)).status, 200)
		start := time.Now()
		a.wantClosed()
		equal(t, "wait", time.Since(start), time.Minute)
		equal(t, "xResetStrm", s.get(newPlayer, a.session()).token("xResetStrm"), "1")
	})
}

func TestPlayNextEntryOnANewConnectionResumesOnlyAnIdleSession(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		a := s.get(newPlayer, playToken, "Pragma: stream-switch-entry=ffff:2:0", pipelined)
		a.read("$H")
		equal(t, "status while it streams", s.get(newPlayer, a.session(), nextToken).status, 403)
		check(t, a.conn.Close())
		s.publish("2:KEY 1:a 2:delta")
		a = s.get(newPlayer, a.session(), nextToken)
		equal(t, "coding", a.field("Transfer-Encoding"), "chunked")
		equal(t, "body", a.read("2:delta"), "$M $H 2:KEY 2:delta")
	})
}

func TestNewEntryStartsAtAKeyframeFromVersionNine(t *testing.T) {
	s := newStation(t, usualHeader())
	older, newer := s.get("NSPlayer/8.0", playToken, bothStreams, unpredicted), s.get(newPlayer, playToken, bothStreams)
	s.publish("2:ONE")
	s.setHeader(headerOf(audioStream(1, 64000), videoStream(2, 320)))
	s.publish("2:delta 2:TWO")
	s.stream.End()
	equal(t, "version 8", older.rest(), "$H 2:ONE $C0 $H 2:delta 2:TWO $E0")
	equal(t, "version 12", strings.TrimPrefix(newer.rest(), "$M $H 2:ONE "), "$E1 $C0 $M $H 2:TWO $E0")
}
