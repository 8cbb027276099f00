package servertest

import (
	"fmt"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

const twoUsers = noTranscode + `points: {live: }
users:
  - {name: kept, password: a, can: [push, play]}
  - {name: other, can: [push, play], password: `

func TestAnAddressMayFailTwentyLoginsAndThenOneASecond(t *testing.T) {
	run(t, twoUsers+"b}", func(t *testing.T, s *testServer) {
		try := func(status int, host byte, name, password string) {
			t.Helper()
			s.Dial(t, host, "http").Want(status, "POST", "/live", rawclient.AsPushSetup+rawclient.BasicLogin(name, password))
		}
		for i := range 20 {
			try(401, 2, "other", fmt.Sprint("guess ", i))
		}
		try(403, 2, "other", "b")
		try(204, 3, "kept", "a")
		time.Sleep(time.Second - time.Millisecond)
		try(403, 2, "other", "b")
		time.Sleep(2 * time.Millisecond)
		try(204, 2, "other", "b")
	})
}

func TestAConnectionThatWasAskedToLogInHasTenSeconds(t *testing.T) {
	run(t, twoUsers+"b}", func(t *testing.T, s *testServer) {
		encoder := s.Dial(t, 1, "http")
		encoder.Want(401, "POST", "/live", rawclient.AsPushSetup)
		happensAfter(t, 10*time.Second, "the connection is closed", watchClose(encoder.In))
	})
}

func TestANewPasswordEndsOnlyThatUsersSessions(t *testing.T) {
	run(t, twoUsers+"b}", func(t *testing.T, s *testServer) {
		kept, old := rawclient.BasicLogin("kept", "a"), rawclient.BasicLogin("other", "b")
		s.push("/live", kept)
		play := func(login string) (closed func() bool) {
			player := s.Dial(t, 2, "https")
			player.Want(200, "GET", "/live", rawclient.AsPlay+login)
			return watchClose(player.In)
		}
		keptIsGone, otherIsGone := play(kept), play(old)
		s.reload(200, twoUsers+"new}")
		if keptIsGone() || !otherIsGone() || s.point("live").State != admin.Live {
			t.Errorf("after the reload, the point is %+v", s.point("live"))
		}
		s.Dial(t, 2, "http").Want(401, "GET", "/live", rawclient.AsPlay+old)
		play(rawclient.BasicLogin("other", "new"))
	})
}

func TestAnAddressThatIsNoLongerAllowedIsDisconnected(t *testing.T) {
	run(t, noTranscode+"allow: {play: [127.0.0.2, 127.0.0.3]}", func(t *testing.T, s *testServer) {
		s.push("/live", "")
		gone := make(map[byte]func() bool)
		for _, host := range []byte{2, 3} {
			player := s.Dial(t, host, "http")
			player.Want(200, "GET", "/live", rawclient.AsPlay)
			gone[host] = watchClose(player.In)
		}
		s.reload(200, noTranscode+"allow: {play: [127.0.0.2]}")
		if gone[2]() || !gone[3]() {
			t.Errorf("after the reload, the players are %+v", s.point("live").Players)
		}
		requireText(t, s.Dial(t, 3, "http").Want(403, "GET", "/live", rawclient.AsPlay).Body, "not in allow.play")
	})
}
