package auth

import (
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
)

func FuzzAuthorization(f *testing.F) {
	f.Add(basic("encoder", "guess"))
	f.Add(`Digest username="A\encoder", nonce="00", uri="http://h/live", response="0", qop=auth, nc=00000001, cnonce="\"", algorithm=MD5-sess`)
	f.Add("Negotiate TlRMTVNTUAAB==, x")
	f.Add("NTLM" + negotiate)
	users := []User{{Name: "encoder", Password: "no mutation of a seed spells this", Can: []bridge.Action{bridge.Push}}}
	f.Fuzz(func(t *testing.T, header string) {
		login := loginError(t, New(users, nil).Admit(pushRequest(header)))
		if handshake := len(login.Challenges) == 1; (login.Reason == "") != (header == "" || handshake) {
			t.Fatalf("the reason is %q", login.Reason)
		}
	})
}

func FuzzNetwork(f *testing.F) {
	f.Add("192.0.2.0/24")
	f.Add("::1")
	f.Fuzz(func(t *testing.T, text string) {
		if network, err := ParseNetwork(text); err == nil && !network.Contains(network.Addr()) {
			t.Fatalf("%v matches nothing", network)
		}
	})
}
