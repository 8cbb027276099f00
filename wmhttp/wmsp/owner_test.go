package wmsp_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

func login(name string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(name+":secret"))
}

// guarded has the users "one" and "two", and "away", who may play only the point "y".
func guarded(t *testing.T) *station {
	play := []bridge.Action{bridge.Play}
	return offlineStation(t, usualHeader(), auth.New([]auth.User{
		{Name: "one", Password: "secret", Can: play}, {Name: "two", Password: "secret", Can: play},
		{Name: "away", Password: "secret", Can: play, Points: []string{"y"}},
	}, nil))
}

// steer tries each request that acts on a session, and returns their statuses.
func (s *station) steer(path string, lines ...string) string {
	var statuses []int
	for _, mark := range []string{keepAliveToken, "Pragma: stream-switch-entry=ffff:1:2", logType, stopToken} {
		statuses = append(statuses, s.send(strings.Replace(postText(xmlLog, append(lines, mark)...), "/x", path, 1)).status)
	}
	return fmt.Sprint(statuses)
}

func TestSessionServesOnlyItsOwnUserAddressAndPoint(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := guarded(t)
		a := s.get(newPlayer, playToken, bothStreams, login("one"))
		a.read("$H")
		const unknown = "[400 400 400 400]"
		equal(t, "no login", s.steer("/x", a.session()), "[401 401 401 401]")
		equal(t, "another user", s.steer("/x", a.session(), login("two")), unknown)
		equal(t, "a user with no right", s.steer("/x", a.session(), login("away")), "[403 403 403 403]")
		equal(t, "that user by way of another point", s.steer("/y", a.session(), login("away")), unknown)
		equal(t, "the owner by way of another point", s.steer("/y", a.session(), login("one")), unknown)
		equal(t, "OPTIONS by a stranger", s.send(optionsText(a.session())).token("client-id"), "")
		s.host = "192.0.2.8"
		equal(t, "another address", s.steer("/x", a.session(), login("one")), unknown)
		s.publish("1:a")
		equal(t, "body", a.read("1:a"), "1:a")
		equal(t, "access log", s.access.String(), "")

		s.host = "192.0.2.7"
		equal(t, "the owner", s.steer("/X", a.session(), login("one")), "[200 200 204 200]")
		equal(t, "Play of the idle session with no login", s.get(newPlayer, playToken, a.session()).status, 401)
		taken := s.get(newPlayer, playToken, a.session(), login("two"))
		equal(t, "another user has it", taken.session() == a.session() || taken.token("xResetStrm") != "1", false)
		equal(t, "the owner has it", s.get(newPlayer, playToken, a.session(), login("one")).session(), a.session())
	})
}

func TestLoginOfAConnectionSteersItsSessionAndStartsNoPlay(t *testing.T) {
	s := guarded(t).listen()
	a := s.get(newPlayer, pipelined, login("one"))
	session, other := a.session(), s.get(newPlayer, login("one")).session()
	a.rest()
	test := requestText(newPlayer, session, pipelineToken)
	a = a.ask(test + test).following()
	equal(t, "Pipeline", a.rest(), "$T")
	a = a.following()
	for what, request := range map[string]string{
		"Play":            requestText(newPlayer, session, playToken, bothStreams, pipelined),
		"PlayNextEntry":   requestText(newPlayer, session, nextToken, bothStreams),
		"Describe":        requestText(newPlayer, session),
		"another session": postText("", other, stopToken),
	} {
		a = a.ask(request).following()
		equal(t, what, a.status, 401)
		a.skipBody()
	}
	a = a.ask(requestText(newPlayer, session, playToken, bothStreams, pipelined, login("one"))).following()
	a.ask(postText("", session, stopToken) + optionsText(session)).rest()
	a = a.following()
	equal(t, "Stop", a.status, 200)
	equal(t, "KeepAlive", a.following().session(), session)
}

func TestLoginsWithNoNameStillTellUsersApart(t *testing.T) {
	s := offlineStation(t, usualHeader(), gateFunc(func(r bridge.Request) error {
		if r.Authorization == "" {
			return &bridge.LoginError{}
		}
		return nil
	})).listen()
	session := s.get(newPlayer, "Authorization: Bearer a").session()
	equal(t, "another token", s.send(postText("", session, keepAliveToken, "Authorization: Bearer b")).status, 400)
	equal(t, "the same token", s.send(postText("", session, keepAliveToken, "Authorization: Bearer a")).status, 200)
}
