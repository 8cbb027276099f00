package auth

import (
	"errors"
	"testing"

	"github.com/icholy/digest"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestASIPLoginMaySignAnySIPURIAndIsGoodOnce(t *testing.T) {
	g := New(testUsers, nil)
	for signed, good := range map[string]bool{"sip:live@192.0.2.1": true, "sip:192.0.2.1:5060": true, "/live": false} {
		r := pushRequest("")
		r.Peer.Protocol, r.Method, r.URI = "sip", "INVITE", "sip:live@192.0.2.1"
		_, err := g.Identify(r)
		login, ok := errors.AsType[*bridge.LoginError](err)
		if !ok || len(login.Challenges) != 1 {
			t.Fatalf("no login gives %#v", err)
		}
		challenge, err := digest.ParseChallenge(login.Challenges[0])
		if err != nil {
			t.Fatal(err)
		}
		credentials, err := digest.Digest(challenge, digest.Options{Method: r.Method, URI: signed, Username: "ENCODER", Password: "secret", Count: 1})
		if err != nil {
			t.Fatal(err)
		}
		r.Authorization = credentials.String()
		if who, err := g.Identify(r); (who.Name() == "encoder") != good || (err == nil) != good {
			t.Errorf("signing %s gives %q and %v", signed, who.Name(), err)
		}
		if _, err := g.Identify(r); err == nil {
			t.Errorf("the login for %s works twice", signed)
		}
	}
}
