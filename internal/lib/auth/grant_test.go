package auth

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth/passhash"
)

func pushFrom(network string) map[bridge.Action][]netip.Prefix {
	return map[bridge.Action][]netip.Prefix{bridge.Push: {netip.MustParsePrefix(network)}}
}

func TestAGrantEndsWhenNewRulesNoLongerGiveIt(t *testing.T) {
	push := []bridge.Action{bridge.Push}
	encoder, other := User{Name: "encoder", Password: "secret", Can: push}, User{Name: "other", Password: "x", Can: push}
	for why, rules := range map[string]Rules{
		"":                     {Users: []User{other, {Name: "Encoder", Hash: new(passhash.New("Encoder", "secret")), Can: push, Points: []string{"live"}}}},
		"no longer a user":     {Users: []User{other}},
		"password of user":     {Users: []User{{Name: "encoder", Password: "new", Can: push}}},
		"may not push":         {Users: []User{{Name: "encoder", Password: "secret", Can: []bridge.Action{bridge.Play}}}},
		`push on point "live"`: {Users: []User{{Name: "encoder", Password: "secret", Can: push, Points: []string{"hall"}}}},
		"is not in allow.push": {Users: []User{encoder}, Networks: pushFrom("127.0.0.0/8")},
	} {
		g := New([]User{encoder}, nil)
		grant, err := g.Grant(pushRequest(basic("ENCODER", "secret")))
		if err != nil || grant.Name() != "encoder" {
			t.Fatalf("the login is of %q, with %v", grant.Name(), err)
		}
		running, stop := grant.Context(t.Context())
		g.SetRules(rules)
		late, stopLate := grant.Context(t.Context()) // it was admitted before, and starts after
		for _, ctx := range []context.Context{running, late} {
			revoked, ended := errors.AsType[*RevokedError](context.Cause(ctx))
			if ended != (why != "") || ended && !strings.Contains(revoked.Error(), why) {
				t.Errorf("want %q, got %v", why, context.Cause(ctx))
			}
		}
		stop()
		stopLate()
		if n := len(g.sessions.set); n != 0 {
			t.Errorf("%d sessions are left in the table", n)
		}
	}
}

func TestAPeerWithNoLoginLosesItsGrantWhenTheRightGetsAUser(t *testing.T) {
	g := New(nil, nil)
	grant, err := g.Grant(pushRequest(""))
	if err := errors.Join(err, grant.Check()); err != nil {
		t.Fatal(err)
	}
	g.SetRules(Rules{Users: testUsers})
	if grant.Check() == nil {
		t.Error("it may go on")
	}
}

func TestNewRulesOpenNothingThatWasGuarded(t *testing.T) {
	g, right := New(nil, nil), pushRequest(basic("encoder", "secret"))
	g.SetRules(Rules{Users: testUsers, Networks: pushFrom("192.0.2.0/24")})
	for range 2 {
		if kept := g.SetRules(Rules{}); len(kept) != 2 || !strings.Contains(kept[0], "no user can push") || !strings.Contains(kept[1], "allow.push") {
			t.Errorf("it reports %q", kept)
		}
		for _, r := range []bridge.Request{right, pushRequest("")} {
			if err := g.Admit(r); err == nil || !strings.Contains(err.Error(), "is shut") {
				t.Errorf("with no users, %q gets %v", r.Authorization, err)
			}
		}
	}
	if kept := g.SetRules(Rules{Users: testUsers}); len(kept) != 1 || g.Admit(from("127.0.0.1:1", right)) == nil {
		t.Errorf("the addresses are no longer limited, and it reports %q", kept)
	}
	admitted(t, g, right)
	if kept := g.SetRules(Rules{Users: testUsers, Networks: pushFrom("127.0.0.0/8")}); len(kept) != 0 {
		t.Errorf("with all restored it reports %q", kept)
	}
}

func TestAUserWhoseListOfPointsIsLostGetsNoOthers(t *testing.T) {
	guest := User{Name: "guest", Password: "secret", Can: []bridge.Action{bridge.Push}, Points: []string{"guest"}}
	g := New([]User{guest}, nil)
	guest.Points = nil
	if kept := g.SetRules(Rules{Users: []User{guest}}); len(kept) != 1 || g.Admit(pushRequest(basic("guest", "secret"))) == nil {
		t.Errorf("the user may push anywhere, or it reports %q", kept)
	}
}

func TestANonceOutlastsNewRules(t *testing.T) {
	g := New(testUsers, nil)
	nonce := newChallenge(t, g)
	g.SetRules(Rules{Users: testUsers[:1]})
	admitted(t, g, signed(t, nonce, "/live", 1))
}
