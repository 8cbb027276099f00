package client

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/lib/auth/scheme"
)

// challenge is a CHALLENGE_MESSAGE with no target.
const challenge = "TlRMTVNTUAACAAAAAAAAAAAAAAABAgAAASNFZ4mrze8AAAAAAAAAAAAAAAAAAAAA"

func TestEachExchangeEndsInTheBestLoginOrItsReason(t *testing.T) {
	for _, c := range []struct {
		path          Path
		answers, want string
	}{
		{Direct, `Basic, NTLM, Digest nonce="n"`, "Digest "},
		{Direct, `Basic, Negotiate, NTLM, Digest algorithm=other`, "NTLM TlRMTVNTUAAB"},
		{Direct, "Negotiate|Negotiate " + challenge, "Negotiate TlRMTVNTUAAD"},
		{Direct, "Negotiate, Basic|Negotiate, Basic", "Basic "},
		{Direct, "Negotiate|Negotiate", "Kerberos is not supported"},
		{Direct, "NTLM|NTLM AAAA", "can't be answered"},
		{Direct, "NTLM, Basic|NTLM " + challenge + "|Basic", "check the name"},
		{Direct, "NTLM|NTLM " + challenge + "|NTLM " + challenge, "check the name"},
		{Direct, "Digest nonce=1|Digest nonce=2, stale=TRUE", `nonce="2"`},
		{Direct, "Digest nonce=1" + strings.Repeat("|Digest stale=true", maxTries), "check the name"},
		{Direct, "Bearer", "none of"},
		{Relayed, "NTLM, Basic", "Basic "},
		{Relayed, "NTLM", "NTLM "},
		{NoNTLM, "NTLM", "asks for NTLM"},
	} {
		l, got := Login{User: url.UserPassword("me", "secret")}, ""
		for header := range strings.SplitSeq(c.answers, "|") {
			err := l.HandleChallenge([]string{header}, c.path)
			if got = l.Authorization("GET", "/"); err != nil {
				got = err.Error()
			}
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s leads to %s, want %s", c.answers, got, c.want)
		}
	}
}

func params(t *testing.T, header string) map[string]string {
	values, err := scheme.Parse(header)
	if err != nil || len(values) != 1 {
		t.Fatalf("%s: %v", header, err)
	}
	return values[0].Params
}

func TestTheExamplesOfRFC7616(t *testing.T) {
	for algorithm, want := range map[string]string{ // 3.9.1
		"MD5": "8ca523f5e9506fed4657c9700eebdbec", "SHA-256": "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1",
	} {
		l := Login{User: url.UserPassword("Mufasa", "Circle of Life")}
		err := l.HandleChallenge([]string{fmt.Sprintf(`Digest realm="http-auth@example.org", qop="auth, auth-int", algorithm=%s, `+
			`nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"`, algorithm)}, Direct)
		l.clientNonce = "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ"
		if got := params(t, l.Authorization("GET", "/dir/index.html"))["response"]; err != nil || got != want {
			t.Errorf("%s gives %s and %v", algorithm, got, err)
		}
	}
}

func TestAuthIntIsOnlyForRequestsWithNoBody(t *testing.T) {
	for noBody, want := range map[bool]string{true: "qop=auth-int", false: "Basic "} {
		l := Login{User: url.UserPassword("me", "secret"), NoBody: noBody}
		err := l.HandleChallenge([]string{"Digest nonce=n, qop=auth-int", "Basic"}, Direct)
		if got := l.Authorization("GET", "/"); err != nil || !strings.Contains(got, want) || strings.Contains(got, `response=""`) {
			t.Errorf("got %s and %v, want %s", got, err, want)
		}
	}
}

func TestMD5SessKeepsItsKeyFromRequestToRequest(t *testing.T) {
	l := Login{User: url.UserPassword("me", "secret")}
	if err := l.HandleChallenge([]string{"Digest nonce=n, qop=auth, algorithm=MD5-sess"}, Direct); err != nil {
		t.Fatal(err)
	}
	first := params(t, l.Authorization("POST", "/"))
	l.Accepted()
	if second := params(t, l.Authorization("POST", "/")); second["cnonce"] != first["cnonce"] || second["nc"] != "00000002" {
		t.Errorf("got %v, and then %v", first, second)
	}
}

func FuzzChallenges(f *testing.F) {
	f.Add("NTLM", "NTLM "+challenge)
	f.Add("Negotiate", `Digest nonce="n", algorithm=SHA-256, qop=auth`)
	f.Fuzz(func(t *testing.T, first, second string) {
		l := Login{User: url.UserPassword("me", "secret")}
		err := l.HandleChallenge([]string{first}, Direct)
		for n := 0; err == nil; n++ {
			if header := l.Authorization("GET", "/"); header == "" || n > 2*maxTries {
				t.Fatalf("try %d sends %q", n, header)
			}
			err = l.HandleChallenge([]string{second}, Direct)
		}
		if errors.Is(err, ErrOnlyNTLM) {
			t.Fatal(err)
		}
	})
}
