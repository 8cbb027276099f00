package auth

import (
	"crypto/hmac"
	"crypto/md5"
	"encoding/base64"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth/ntlm"
)

const negotiate = " TlRMTVNTUAABAAAAB4IIog=="

var windowsUsers = []User{{Name: "user", Password: "Password", Can: []bridge.Action{bridge.Push}}}

// answerNTLM gets a challenge, and signs the message of MS-NLMP 4.2.4.3 for it.
func answerNTLM(t *testing.T, g *Gate, scheme, password string) []byte {
	t.Helper()
	return answerNTLMFor(t, g, scheme, password, "D\x00o\x00m\x00a\x00i\x00n\x00")
}

// answerNTLMFor puts a domain, in UTF-16, into the key, whatever the message names.
func answerNTLMFor(t *testing.T, g *Gate, scheme, password, domain string) []byte {
	t.Helper()
	token, ok := strings.CutPrefix(challenged(t, g, pushRequest(scheme+negotiate), ""), scheme+" ")
	challenge, err := base64.StdEncoding.DecodeString(token)
	if !ok || err != nil {
		t.Fatalf("the challenge is %q", token)
	}
	b, err := os.ReadFile("ntlm/testdata/ms-nlmp-4.2.4.3-authenticate.bin")
	if err != nil {
		t.Fatal(err)
	}
	key := ntlm.NewKey(password)
	sum := key[:]
	for _, text := range [][]byte{[]byte("U\x00S\x00E\x00R\x00" + domain), slices.Concat(challenge[24:32], b[0x94:0xd8])} {
		h := hmac.New(md5.New, sum)
		h.Write(text)
		sum = h.Sum(nil)
	}
	copy(b[0x84:], sum)
	return b
}

func tokenRequest(scheme string, token []byte) bridge.Request {
	return pushRequest(scheme + " " + base64.StdEncoding.EncodeToString(token))
}

func TestNTLMChallengeIsGoodOnceOnItsConnectionAndInTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, scheme := range []string{"NTLM", "Negotiate"} {
			g := New(windowsUsers, nil)
			answer := func(password string) bridge.Request { return tokenRequest(scheme, answerNTLM(t, g, scheme, password)) }
			r := answer("Password")
			challenged(t, g, from("192.0.2.7:4001", r), "not issued on this connection")
			admitted(t, g, r)
			challenged(t, g, r, "has been used")
			answer("Password")
			challenged(t, g, r, "wrong name or password")
			challenged(t, g, answer("guess"), "wrong name or password")
			r = answer("Password")
			time.Sleep(handshakeLifetime + time.Second)
			challenged(t, g, r, "has expired")

			for range failureBurst - 1 { // the expired challenge was one
				challenged(t, g, answer("guess"), "wrong")
			}
			if err := g.Admit(answer("guess")); !strings.Contains(fmt.Sprint(err), "too many") {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestNTLMKeyMayLeaveOutTheDomain(t *testing.T) {
	g := New(windowsUsers, nil)
	admitted(t, g, tokenRequest("NTLM", answerNTLMFor(t, g, "NTLM", "Password", "")))
	challenged(t, g, tokenRequest("NTLM", answerNTLMFor(t, g, "NTLM", "guess", "")), "wrong")
	challenged(t, g, tokenRequest("NTLM", answerNTLMFor(t, g, "NTLM", "Password", "X\x00")), "wrong")
}

func TestClientIsNotOfferedAgainWhatItCannotDo(t *testing.T) {
	g := New(windowsUsers, nil)
	v1 := answerNTLM(t, g, "NTLM", "Password")
	v1[20] = 24
	rtsp := pushRequest("NTLM" + negotiate)
	rtsp.Peer.Protocol = "rtsp"
	for r, want := range map[bridge.Request][]string{
		pushRequest(""): {"Negotiate", "NTLM"}, pushRequest("Negotiate YIIB"): {"NTLM"}, tokenRequest("NTLM", v1): nil, rtsp: nil,
	} {
		if got := loginError(t, g.Admit(r)).Challenges[2:]; !slices.Equal(got, want) {
			t.Errorf("%s: got %q after Digest and Basic", r.Authorization, got)
		}
	}
}

func TestOpenHandshakesAreBounded(t *testing.T) {
	g := New(windowsUsers, nil)
	for port := range maxHandshakes + 10 {
		challenged(t, g, from(fmt.Sprint("192.0.2.7:", port), pushRequest("NTLM"+negotiate)), "")
	}
	if n := len(g.handshakes.open.entries); n != maxHandshakes {
		t.Errorf("the table has %d entries", n)
	}
}
