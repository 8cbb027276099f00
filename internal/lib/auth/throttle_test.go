package auth

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/icholy/digest"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestFailedLoginsAreCappedForEachAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := New(testUsers, nil)
		right, wrong := pushRequest(basic("encoder", "secret")), pushRequest(basic("encoder", "guess"))
		var checked atomic.Int32
		var guesses sync.WaitGroup
		for range 50 {
			admitted(t, g, from("192.0.2.9:1", right))
			guesses.Go(func() {
				if errors.As(g.Admit(wrong), new(*bridge.LoginError)) {
					checked.Add(1)
				}
			})
		}
		guesses.Wait()
		if err := g.Admit(right); checked.Load() != 20 || err == nil || !strings.Contains(err.Error(), "the limit is 20") {
			t.Fatalf("%d guesses were checked, and the right login got %v", checked.Load(), err)
		}
		time.Sleep(time.Second)
		challenged(t, g, wrong, "wrong")
		if g.Admit(right) == nil {
			t.Error("a second gave room for two guesses")
		}
		time.Sleep(time.Second)
		admitted(t, g, right)
	})
}

func TestThrottleIsBoundedAndCountsAnIPv6NetworkAsOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		th := newThrottle()
		at := func(address string) attempt { return newAttempt(from(address, pushRequest("")), "a", &account{}) }
		for n := range maxKnownLogins {
			loopback := at(fmt.Sprintf("127.0.%d.%d:1", n>>8, n&255))
			th.fail(loopback)
			th.succeed(loopback)
			th.fail(at(fmt.Sprintf("[2001:db8::%x]:1", n)))
		}
		if len(th.emptyAt.entries) != maxCounters || len(th.known.entries) != maxKnownLogins || th.check(at("[2001:db8::1:1]:1")) == nil {
			t.Errorf("the tables have %d and %d entries, or the network is free to go on", len(th.emptyAt.entries), len(th.known.entries))
		}
	})
}

var officeUsers = []User{
	{Name: "encoder", Password: "secret", Can: []bridge.Action{bridge.Push}},
	{Name: "viewer", Password: "secret", Can: []bridge.Action{bridge.Play}},
	{Name: "newcomer", Password: "secret", Can: []bridge.Action{bridge.Play}},
}

func playRequest(agent, name, password string) bridge.Request {
	r := pushRequest(basic(name, password))
	r.Action, r.Peer.Agent = bridge.Play, agent
	return r
}

func TestWrongLoginsDoNotLockOutThoseWhoShareTheAddress(t *testing.T) {
	for name, c := range map[string]struct {
		wrong bridge.Request
		lasts time.Duration
	}{
		"another name":                {playRequest("VLC", "nobody", "guess"), time.Hour},
		"the name":                    {playRequest("curl", "viewer", "guess"), time.Hour},
		"the name and the same agent": {playRequest("VLC", "viewer", "guess"), 10 * time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				g, right := New(officeUsers, nil), playRequest("VLC", "viewer", "secret")
				for began := time.Now(); time.Since(began) < c.lasts; time.Sleep(400 * time.Millisecond) {
					admitted(t, g, right)
					if g.Admit(c.wrong) == nil {
						t.Fatal("a wrong login got in")
					}
				}
				admitted(t, g, pushRequest(basic("encoder", "secret"))) // its first, for another right
			})
		})
	}
}

func TestALoginThatHasNotWorkedFromTheAddressIsNotCheckedBeyondTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := New(officeUsers, nil)
		admitted(t, g, playRequest("VLC", "viewer", "secret"))
		admitted(t, g, from("192.0.2.9:1", playRequest("VLC", "newcomer", "secret")))
		for range failureBurst {
			challenged(t, g, playRequest("VLC", "nobody", "guess"), "wrong")
		}
		unchecked, spared := g.Admit(playRequest("VLC", "newcomer", "secret")), g.Admit(playRequest("VLC", "viewer", "guess"))
		if unchecked == nil || spared == nil || unchecked.Error() != spared.Error() {
			t.Errorf("the newcomer gets %v, and a wrong password of the known user %v", unchecked, spared)
		}
	})
}

func TestGuessingOneNameIsNoFasterForUsingEveryRight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, checked := New(officeUsers, nil), 0
		for range 2 * failureBurst {
			for _, r := range []bridge.Request{pushRequest(basic("encoder", "guess")), playRequest("", `STUDIO\Encoder`, "guess")} {
				if errors.As(g.Admit(r), new(*bridge.LoginError)) {
					checked++
				}
			}
		}
		if checked != failureBurst {
			t.Errorf("%d guesses were checked", checked)
		}
	})
}

func TestGuessingAKnownUsersPasswordSlowsToOneASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := New(officeUsers, nil)
		right, wrong := pushRequest(basic("encoder", "secret")), pushRequest(basic("encoder", "guess"))
		nonce := newChallenge(t, g)
		admitted(t, g, signed(t, nonce, "/live", 1))
		for range knownAgentBurst {
			admitted(t, g, right)
			_ = g.Admit(wrong)
		}
		for count := 2; count < 5; count++ {
			if g.Admit(right) == nil {
				t.Fatal("a password is checked beyond the limit")
			}
			admitted(t, g, signed(t, nonce, "/live", count)) // the encoder that holds the nonce goes on
			time.Sleep(time.Second)
			admitted(t, g, right)
			_ = g.Admit(wrong)
		}
	})
}

func TestANonceIsNoWayToGuess(t *testing.T) {
	guess := func(c *digest.Challenge, count int, password string) bridge.Request {
		login, err := digest.Digest(c, digest.Options{Method: "POST", URI: "/live", Count: count, Username: "encoder", Password: password})
		if err != nil {
			t.Fatal(err)
		}
		return pushRequest(login.String())
	}
	for password, guesses := range map[string]int{"secret": knownAgentBurst, "changed": failureBurst} {
		synctest.Test(t, func(t *testing.T) {
			g := New(officeUsers, nil)
			nonce := newChallenge(t, g)
			admitted(t, g, guess(nonce, 1, "secret"))
			g.SetRules(Rules{Users: []User{{Name: "encoder", Password: password, Can: []bridge.Action{bridge.Push}}}})
			for n := range guesses {
				_ = g.Admit(guess(nonce, 2+n, "wrong"))
			}
			if g.Admit(guess(nonce, 2+guesses, password)) == nil {
				t.Errorf("after %d guesses, the password %q is still checked", guesses, password)
			}
		})
	}
}

func TestALockoutEndsASecondAfterTheLastFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := New(officeUsers, nil)
		admitted(t, g, playRequest("VLC", "viewer", "secret"))
		for range 2 * knownAgentBurst {
			_ = g.Admit(playRequest("VLC", "viewer", "stale"))
		}
		time.Sleep(time.Second)
		admitted(t, g, playRequest("Firefox", "viewer", "secret"))
		admitted(t, g, playRequest("Firefox", "newcomer", "secret"))
	})
}
