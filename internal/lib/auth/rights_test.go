package auth

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth/passhash"
)

func TestUserWithPointsMayUseNoOthers(t *testing.T) {
	g := New([]User{{Name: "a", Password: "b", Can: []bridge.Action{bridge.Push}, Points: []string{"/Hall/"}}}, nil)
	for point, good := range map[string]bool{"hall": true, "HALL": true, "hall/2": false, "halls": false, "live": false} {
		r := pushRequest(basic("a", "b"))
		r.Point = point
		if err := g.Admit(r); (err == nil) != good || !good && err.Error() != fmt.Sprintf(`user "a" may not push on point %q`, point) {
			t.Errorf("%s: got %v", point, err)
		}
	}
	challenged(t, g, pushRequest(""), "") // a point that nobody lists is not open
}

func TestAllowListComesBeforeTheLoginAndDoesNotReplaceIt(t *testing.T) {
	g := New(nil, nil)
	g.SetRules(Rules{Users: testUsers, Networks: map[bridge.Action][]netip.Prefix{
		bridge.Push: {netip.MustParsePrefix("192.0.2.0/24"), netip.MustParsePrefix("fe80::/10")},
	}})
	for address, good := range map[string]bool{
		"192.0.2.7:1": true, "[::ffff:192.0.2.7]:1": true, "[fe80::1%eth0]:1": true, "192.0.3.7:1": false, "[::1]:1": false,
	} {
		r := from(address, pushRequest(basic("encoder", "secret")))
		if err := g.Admit(r); (err == nil) != good {
			t.Errorf("%s: got %v", address, err)
		}
		if r.Action = bridge.Play; g.Admit(r) != nil {
			t.Errorf("%s may not play", address)
		}
	}
	_ = loginError(t, g.Admit(pushRequest("")))
}

func TestHashServesBasicAndDigestInBothSpellings(t *testing.T) {
	hash := passhash.New("José", "pä:ss")
	g := New([]User{{Name: "José", Hash: &hash, Can: []bridge.Action{bridge.Push}}}, nil)
	digest := func(name, password string) string {
		nonce := newChallenge(t, g).Nonce
		response := md5Of(md5Of(name, "wmbridge", password), nonce, md5Of("POST", "/live"))
		return fmt.Sprintf(`Digest username="%s",nonce=%q,uri="/live",response=%q`, name, nonce, response)
	}
	for _, login := range []func(name, password string) string{basic, digest} {
		admitted(t, g, pushRequest(login("José", "pä:ss")))
		admitted(t, g, pushRequest(login("Jos\xe9", "p\xe4:ss")))
		for _, wrong := range []string{"", "guess", hash.Text()} {
			challenged(t, g, pushRequest(login("José", wrong)), "wrong name or password")
		}
	}
}
