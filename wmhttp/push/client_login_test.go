package push

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/Azure/go-ntlmssp"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// specChallenge is the CHALLENGE_MESSAGE of MS-NLMP 4.2.4.3, less the flag for a
// key exchange, which our client does not ask for.
const specChallenge = "TlRMTVNTUAACAAAADAAMADgAAAAzgoqiASNFZ4mrze8AAAAAAAAAACQAJABEAAAABgBwFwAAAA9TAGUAcgB2AGUAcgACAAwARABvAG0AYQBpAG4AAQAMAFMAZQByAHYAZQByAAAAAAA="

// offering is a gate that passes on only the challenges of some schemes.
type offering struct {
	bridge.Gate
	schemes []string
}

func (o offering) Admit(r bridge.Request) error {
	err := o.Gate.Admit(r)
	if login, ok := errors.AsType[*bridge.LoginError](err); ok {
		login.Challenges = slices.DeleteFunc(login.Challenges, func(c string) bool { return !slices.Contains(o.schemes, strings.Fields(c)[0]) })
	}
	return err
}

func guardedBy(schemes ...string) ServerOptions {
	return ServerOptions{Gate: offering{guarded().Gate, schemes}}
}

func oneFrame(c *Client) error {
	return errors.Join(headerOnly(c), c.WritePacket(paddedPacket(0, "a")))
}

func TestClientLogsInByNTLM(t *testing.T) {
	for _, scheme := range []string{"NTLM", "Negotiate"} {
		r := newRig(t, guardedBy(scheme))
		frames := r.watch("live")
		must(t, pushing(t, r.url("moved"), ClientOptions{Username: `STUDIO\Encoder`, Password: "secret"}, oneFrame)())
		expectFrames(t, frames, "a")
		err := pushing(t, r.url("live"), ClientOptions{Username: "encoder", Password: "guess"}, nothing)()
		expectError(t, err, "wrong name or password", "check the name and the password")
	}
}

// The exchange is that of 4.8, with the error page that a web server would add.
func TestNTLMLoginAndPushStartShareOneConnection(t *testing.T) {
	s := newScript(t)
	wait := pushing(t, s.url("/live"), ClientOptions{Username: "encoder", Password: "secret"}, headerOnly)
	c := s.accept()
	c.request("X-Accept-Authentication: Digest, NTLM, Negotiate, Basic\r\n")
	c.answer(401, "", "WWW-Authenticate: Negotiate", "Set-Cookie: push-id=42")
	c = s.accept()
	c.request("Authorization: Negotiate TlRMTVNTUAAB", "push-id=42")
	_, err := fmt.Fprintf(c, "HTTP/1.0 401 No\r\nConnection: Keep-Alive\r\nWWW-Authenticate: Negotiate %s\r\n"+
		"Content-Type: text/html\r\nContent-Length: 9000\r\n\r\n%9000s", specChallenge, "<html>")
	must(t, err)
	c.request("Authorization: Negotiate TlRMTVNTUAAD", "push-id=42")
	c.answer(204, "")
	if login := c.request("pushstart").Header.Get("Authorization"); login != "" {
		t.Errorf("the PushStart has the login %q", login)
	}
	c.read(headerPacket, lastEnd)
	c.answer(401, "", "WWW-Authenticate: Negotiate")
	expectError(t, wait(), "401", "only a PushSetup")
}

func TestBehindTinyproxyBasicIsPreferredAndNTLMSaysWhyItFails(t *testing.T) {
	opts := ClientOptions{Username: "encoder", Password: "secret", Proxy: startTinyproxy(t)}
	must(t, pushing(t, newRig(t, guardedBy("NTLM", "Basic")).url("live"), opts, oneFrame)())
	expectError(t, pushing(t, newRig(t, guardedBy("NTLM")).url("live"), opts, oneFrame)(), "NTLM needs one connection")
}

func TestAzuresClientLogsInToOurServer(t *testing.T) {
	for _, scheme := range []string{"NTLM", "Negotiate"} {
		for password, want := range map[string]int{"secret": 204, "guess": 401} {
			req, err := http.NewRequestWithContext(testkit.Context(t), http.MethodPost, newRig(t, guardedBy(scheme)).url("live"), strings.NewReader("AutoDestroy: 1\r\n"))
			must(t, err)
			req.Header = http.Header{"User-Agent": {"WMEncoder/11.0"}, "Content-Type": {setupType}}
			req.SetBasicAuth(`STUDIO\encoder`, password) // which is how the library takes a login
			transport := &http.Transport{}
			res, err := ntlmssp.Negotiator{RoundTripper: transport}.RoundTrip(req)
			must(t, err)
			res.Body.Close()
			if transport.CloseIdleConnections(); res.StatusCode != want {
				t.Errorf("%s with %s got %s", scheme, password, res.Status)
			}
		}
	}
}

func TestErrorsLeaveOutTheQuery(t *testing.T) {
	err := pushing(t, newRig(t, ServerOptions{}).url("missing?key=hunter2"), ClientOptions{}, nothing)()
	if expectError(t, err, "/missing: ", "404"); strings.Contains(err.Error(), "hunter2") {
		t.Errorf("the key shows in %q", err)
	}
}
