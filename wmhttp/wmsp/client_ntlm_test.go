package wmsp_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

// gated asks for the login me:secret by one scheme, with its challenge edited.
func gated(scheme string, edit *strings.Replacer, next http.HandlerFunc) http.HandlerFunc {
	gate := auth.New([]auth.User{{Name: "me", Password: "secret", Can: []bridge.Action{bridge.Play}}}, nil)
	return func(w http.ResponseWriter, r *http.Request) {
		login, ok := errors.AsType[*bridge.LoginError](gate.Admit(bridge.Request{
			Peer: bridge.Peer{Protocol: "mmsh", Address: netip.MustParseAddrPort(r.RemoteAddr)}, Action: bridge.Play,
			Method: r.Method, URI: r.RequestURI, Authorization: r.Header.Get("Authorization"),
		}))
		if !ok {
			next(w, r)
			return
		}
		for _, challenge := range login.Challenges {
			if strings.HasPrefix(challenge, scheme) {
				w.Header().Add("WWW-Authenticate", edit.Replace(challenge))
			}
		}
		http.Error(w, fmt.Sprintf("%-9000s", login.Reason), http.StatusUnauthorized)
	}
}

func TestClientLogsInByNTLMAndMD5SessAtEachHop(t *testing.T) {
	live := replay(capture(t))
	for _, scheme := range []string{"NTLM", "Negotiate", "Digest"} {
		address := serve(t, gated(scheme, strings.NewReplacer("=MD5,", "=MD5-sess,"), func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/old" {
				http.Redirect(w, r, "/live", http.StatusFound)
			} else {
				live(w, r)
			}
		}))
		m, err := dial(t, "mmsh://STUDIO%5Cme:secret@"+address+"/old", wmsp.ClientOptions{}).Read()
		check(t, err)
		equal(t, "is a header", m.Header != nil, true)
		_, err = wmsp.Dial(testkit.Context(t), "mmsh://me:guess@"+address+"/live", wmsp.ClientOptions{})
		wantError(t, err, "401 Unauthorized: wrong name or password")
	}
}

func TestClientSaysThatNTLMNeedsItsConnection(t *testing.T) {
	handler := gated("NTLM", strings.NewReplacer(), nil)
	_, err := wmsp.Dial(testkit.Context(t), "mmsh://me:secret@"+serve(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Connection", "close")
		handler(w, r)
	}), wmsp.ClientOptions{})
	wantError(t, err, "NTLM needs one connection")
}

func TestPlayGoesWhereDescribeWasSentAndNoRefererTellsTheKey(t *testing.T) {
	live := replay(capture(t))
	edge := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Referer() != "" {
			t.Errorf("the Referer is %s", r.Referer())
		}
		live(w, r)
	})
	var asked atomic.Int32
	balancer := serve(t, func(w http.ResponseWriter, r *http.Request) {
		asked.Add(1)
		http.Redirect(w, r, "mms://"+edge+"/live", http.StatusFound)
	})
	dial(t, "mmsh://"+balancer+"/live?key=secret", wmsp.ClientOptions{})
	equal(t, "requests to the balancer", asked.Load(), 1)
}

func TestDialQuotesNothingOfAMalformedURL(t *testing.T) {
	_, err := wmsp.Dial(testkit.Context(t), "mmsh://me:hunter2/x@127.0.0.1/live", wmsp.ClientOptions{})
	wantError(t, err, "invalid")
	equal(t, "the password shows", strings.Contains(err.Error(), "hunter2"), false)
}

func TestClientLogsInToOurServerByEachScheme(t *testing.T) {
	gate := auth.New([]auth.User{{Name: "me", Password: "secret", Can: []bridge.Action{bridge.Play}}}, nil)
	for _, scheme := range []string{"Digest", "NTLM", "Negotiate", "Basic"} {
		s := offlineStation(t, usualHeader(), gateFunc(func(r bridge.Request) error {
			err := gate.Admit(r)
			if login, ok := errors.AsType[*bridge.LoginError](err); ok {
				login.Challenges = slices.DeleteFunc(login.Challenges, func(c string) bool { return !strings.HasPrefix(c, scheme) })
			}
			return err
		})).listen()
		m, err := dial(t, "mmsh://me:secret@"+s.address+"/x", wmsp.ClientOptions{}).Read()
		check(t, err)
		equal(t, "is a header", m.Header != nil, true)
	}
}
