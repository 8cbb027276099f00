package auth

import (
	"fmt"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestActionIsOpenUntilSomeUserMayDoIt(t *testing.T) {
	admitted(t, New(nil, nil), pushRequest("nonsense"))
	g := New(testUsers, nil)
	play := pushRequest("")
	play.Action = bridge.Play
	admitted(t, g, play)
	login := loginError(t, g.Admit(pushRequest("")))
	if c := login.Challenges; login.Reason != "" || len(c) != 4 || !strings.HasPrefix(c[0], `Digest realm="wmbridge"`) ||
		!strings.Contains(c[0], `qop="auth"`) || c[1] != `Basic realm="wmbridge"` {
		t.Errorf("got %+v", login)
	}
}

func TestNamesAndPasswordsMayBeSpeltAsWindowsDoes(t *testing.T) {
	g := New(testUsers, nil)
	for _, c := range []struct{ quoted, name, password string }{
		{"ENCODER", "ENCODER", "secret"},
		{`STUDIO\encoder`, `STUDIO\encoder`, "secret"},
		{`STUDIO\\encoder`, `STUDIO\encoder`, "secret"},
		{`STUDIO\encoder`, "encoder", "secret"},
		{"JOSÉ", "JOSÉ", "pä:ss"},
		{"Jos\xe9", "Jos\xe9", "p\xe4:ss"},
	} {
		admitted(t, g, pushRequest(basic(c.name, c.password)))
		nonce := newChallenge(t, g).Nonce
		response := md5Of(md5Of(c.name, "wmbridge", c.password), nonce, md5Of("POST", "/live"))
		admitted(t, g, pushRequest(fmt.Sprintf(`Digest username="%s",nonce=%q,uri="/live",response=%q`, c.quoted, nonce, response)))
	}
}

func TestAlgorithmMayBeQuotedOrMD5Sess(t *testing.T) {
	g := New(testUsers, nil)
	for _, algorithm := range []string{`MD5`, `"MD5"`, `md5-sess`, `"MD5-sess"`} {
		nonce := newChallenge(t, g).Nonce
		secret := md5Of("encoder", "wmbridge", "secret")
		if strings.Contains(algorithm, "sess") {
			secret = md5Of(secret, nonce, "c")
		}
		response := strings.ToUpper(md5Of(secret, nonce, "00000001", "c", "auth", md5Of("POST", "/live")))
		admitted(t, g, pushRequest(fmt.Sprintf(
			`digest username="encoder", nonce=%q, uri="/live", algorithm=%s, qop="auth", nc=00000001, cnonce="c", response=%q`,
			nonce, algorithm, response)))
	}
}

func TestDigestMustBeForTheRequestsURI(t *testing.T) {
	for _, c := range []struct {
		protocol, point, requested, signed string
		good                               bool
	}{
		{"push", "live", "/live", "http://server:8080/live", true},
		{"push", "live", "http://server/live", "/live", true},
		{"push", "live", "//", "//", true},
		{"mmsh", "a b", "/a%20b?x=1", "/a b", true},
		{"rtsp", "live", "rtsp://server/live/trackID=0", "rtsp://server/live/", true},
		{"rtsp", "live", "rtsp://server/live/", "rtsp://server/live", true},
		{"rtsp", "live", "rtsp://server/live?format=asf/stream=1", "rtsp://server/live?format=asf", true},
		{"push", "live", "/live", "/other", false},
		{"push", "live", "/live", "/other?http://server/live", false},
		{"push", "live/b", "/live/b", "/live", false},
		{"rtsp", "live/b", "rtsp://server/live/b/trackID=0", "rtsp://server/live", false},
		{"rtsp", "live", "rtsp://server/live", "rtsp://server/live/b", false},
		{"rtsp", "live", "rtsp://server/live", "rtsp://server/", false},
	} {
		g := New(testUsers, nil)
		r := signed(t, newChallenge(t, g), c.signed, 1)
		r.Peer.Protocol, r.Point, r.URI = c.protocol, c.point, c.requested
		if err := g.Admit(r); (err == nil) != c.good {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestRightLoginWithoutTheRightIsAPlainError(t *testing.T) {
	err := New(testUsers, nil).Admit(pushRequest(basic("idle", "secret")))
	if err == nil || err.Error() != `user "idle" may not push` {
		t.Fatalf("got %v", err)
	}
}

func TestFailuresRevealNeitherUsersNorSecrets(t *testing.T) {
	log := testkit.NewLog(t)
	g := New(testUsers, log.Logger())
	for header, reason := range map[string]string{
		basic("encoder", "hunter2"): "wrong name or password",
		basic("hunter2", "secret"):  "wrong name or password",
		basic("", ""):               "wrong name or password",
		"Basic hunter2":             "base64",
		"hunter2":                   "only Digest, Basic and NTLMv2",
		`Digest username="hunter2`:  "malformed",
		`Digest username=hunter2`:   "no nonce",
		`Digest username=a, nonce=b, uri=/live, response=c, algorithm=hunter2`: "MD5",
		`Digest username=a, nonce=b, uri=/live, response=c, qop=auth, nc=x`:    "no valid nc",
		"Basic " + strings.Repeat("hunter2", 1000):                             "limit is 4096",
	} {
		challenged(t, g, pushRequest(header), reason)
	}
	if text := log.String(); strings.Contains(text, "hunter2") || strings.Contains(text, "secret") || !strings.Contains(text, "192.0.2.7") {
		t.Errorf("the log is %s", text)
	}
}
