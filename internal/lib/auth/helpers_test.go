package auth

import (
	"crypto/md5"
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/icholy/digest"

	"github.com/wmbridge/wmbridge/bridge"
)

var testUsers = []User{
	{Name: "encoder", Password: "secret", Can: []bridge.Action{bridge.Push}},
	{Name: "José", Password: "pä:ss", Can: []bridge.Action{bridge.Push}},
	{Name: "idle", Password: "secret"},
}

func pushRequest(authorization string) bridge.Request {
	return bridge.Request{
		Peer:   bridge.Peer{Protocol: "push", Address: netip.MustParseAddrPort("192.0.2.7:4000")},
		Action: bridge.Push, Point: "live", Method: "POST", URI: "/live", Authorization: authorization,
	}
}

func from(address string, r bridge.Request) bridge.Request {
	r.Peer.Address = netip.MustParseAddrPort(address)
	return r
}

func basic(name, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password))
}

func loginError(t *testing.T, err error) *bridge.LoginError {
	t.Helper()
	login, ok := errors.AsType[*bridge.LoginError](err)
	if !ok {
		t.Fatalf("got %v, want a challenge", err)
	}
	return login
}

func newChallenge(t *testing.T, g *Gate) *digest.Challenge {
	t.Helper()
	c, err := digest.ParseChallenge(loginError(t, g.Admit(pushRequest(""))).Challenges[0])
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// signed returns a request whose login was made by icholy/digest.
func signed(t *testing.T, c *digest.Challenge, uri string, count int) bridge.Request {
	t.Helper()
	login, err := digest.Digest(c, digest.Options{Method: "POST", URI: uri, Count: count, Username: "encoder", Password: "secret"})
	if err != nil {
		t.Fatal(err)
	}
	return pushRequest(login.String())
}

func md5Of(parts ...string) string {
	return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":"))))
}

func admitted(t *testing.T, g *Gate, r bridge.Request) {
	t.Helper()
	if err := g.Admit(r); err != nil {
		t.Fatalf("%s: %v", r.Authorization, err)
	}
}

// challenged fails unless r gets a challenge for reason, and returns the first.
func challenged(t *testing.T, g *Gate, r bridge.Request, reason string) string {
	t.Helper()
	login := loginError(t, g.Admit(r))
	if !strings.Contains(login.Reason, reason) {
		t.Fatalf("%s: the reason is %q, want %q", r.Authorization, login.Reason, reason)
	}
	return login.Challenges[0]
}
