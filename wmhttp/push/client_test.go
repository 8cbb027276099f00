package push

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/icholy/digest"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestClientSendsTheExchangeOfTheSpecification(t *testing.T) {
	s := newScript(t)
	wait := pushing(t, s.url("/my point"), ClientOptions{Template: "café", AutoDestroy: true}, func(c *Client) error {
		return errors.Join(headerOnly(c), c.WritePacket(paddedPacket(3, "d")), c.WriteHeader([]byte(asfHeader(22050))))
	})
	c := s.accept()
	c.request("POST /my%20point HTTP/1.1\r\n", "Content-Type: application/x-wms-pushsetup\r\n", "User-Agent: WMEncoder/11.0",
		"Cookie: push-id=0\r\n", "X-Accept-Authentication: Digest", "Content-Length: 44\r\n")
	c.read("Template-URL: \"/caf%C3%A9\"\r\nAutoDestroy: 1\r\n")
	_, err := io.WriteString(c, "HTTP/1.1 100 Continue\r\n\r\n")
	must(t, err)
	c.answer(204, "", "Set-Cookie: push-id=42; path=/", "Set-Cookie: node=b")
	c.request("application/x-wms-pushstart", "Content-Length: 2147483647\r\n", "Cookie: push-id=42; node=b\r\n")
	stripped := framed("D", "\x82\x00\x00\x40\x5D\x1D\x00"+asfPacket(3, "d")[6:])
	c.read(headerPacket, stripped, entryEnd, changePacket, lastEnd)
	c.Close() // 3.2.5.5 allows it without an answer
	must(t, wait())
}

func TestClientFillsARequestAndStartsTheNextWithItsNewCookie(t *testing.T) {
	s := newScript(t)
	packet := asfPacket(0, strings.Repeat("x", 173))
	wait := pushing(t, s.url("/live"), ClientOptions{RequestSize: int64(len(headerPacket) + 2*204 + 3)}, func(c *Client) error {
		return errors.Join(headerOnly(c), c.WritePacket([]byte(packet)), c.WritePacket([]byte(packet)))
	})
	c := s.acceptSetup()
	c.request("pushstart")
	c.read(headerPacket, framed("D", packet), framed("F", strings.Repeat("\x00", 203)))
	c.answer(204, "", "Set-Cookie: push-id=43", "Connection: close")
	c = s.accept()
	c.request("pushstart", "push-id=43")
	c.read(framed("D", packet), lastEnd)
	c.answer(204, "")
	must(t, wait())
}

func TestClientRefusesAnOrdinaryWebServer(t *testing.T) {
	s := newScript(t)
	wait := pushing(t, s.url("/live"), ClientOptions{}, nothing)
	s.acceptSetup("Server: nginx")
	expectError(t, wait(), `"nginx"`, "no Windows Media server")
}

func TestShortPushReportsALateRefusal(t *testing.T) {
	s := newScript(t)
	wait := pushing(t, s.url("/live"), ClientOptions{}, headerOnly)
	c := s.acceptSetup()
	c.request("pushstart")
	c.read(headerPacket, lastEnd)
	c.answer(409, "taken\x1b[0m\r\n")
	expectError(t, wait(), "409 Conflict: taken [0m")
}

func TestAnswerInTheMiddleOfABodyStopsTheClient(t *testing.T) {
	s := newScript(t)
	wait := pushing(t, s.url("/live"), ClientOptions{}, untilError)
	c := s.acceptSetup()
	c.request("pushstart")
	c.answer(503, "going down") // and the connection stays open, unread
	expectError(t, wait(), "503 Service Unavailable: going down")
}

func TestClientEndsWithItsContext(t *testing.T) {
	s := newScript(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	wait := beside(t, func() error {
		c, err := Dial(ctx, s.url("/live"), ClientOptions{})
		if err != nil {
			return err
		}
		defer c.Close()
		return untilError(c)
	})
	s.acceptSetup().request("pushstart")
	cancel()
	if err := wait(); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, want the context's error", err)
	}
}

func TestWriteToAStalledServerTimesOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		defer far.Close()
		l := newClientConn(t.Context(), near)
		defer l.close()
		expectError(t, l.write([]byte("x")), "took no data for 30s")
	})
}

func TestAnswerUnblocksAWriteAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		defer far.Close()
		l := newClientConn(t.Context(), near)
		defer l.close()
		began, wait := time.Now(), beside(t, func() error { return l.write([]byte("x")) })
		synctest.Wait()
		(&caller{t: t, Conn: far}).answer(408, "late")
		if err := wait(); !errors.Is(err, errEarlyResponse) || time.Since(began) > 0 {
			t.Fatalf("got %v after %v", err, time.Since(began))
		}
	})
}

func TestDropIsAnErrorAndResumeKeepsTheID(t *testing.T) {
	s := newScript(t)
	wait := pushing(t, s.url("/live"), ClientOptions{}, func(c *Client) error {
		if err := untilError(c); !errors.Is(c.WritePacket(nil), err) {
			return fmt.Errorf("the error %w did not stay", err)
		}
		return c.Resume()
	})
	c := s.acceptSetup()
	c.request("pushstart")
	c.Close()
	c = s.accept()
	c.request("pushstart", "push-id=42")
	c.read(headerPacket, lastEnd)
	c.answer(204, "")
	must(t, wait())
}

func TestResumeRepeatsOnlyAHeaderThatIsInDoubt(t *testing.T) {
	s := newScript(t)
	wait := pushing(t, s.url("/live"), ClientOptions{}, func(c *Client) error {
		return errors.Join(headerOnly(c), c.Resume(), c.WriteHeader([]byte(asfHeader(22050))), c.Resume())
	})
	s.acceptSetup("Via: 1.1 cache")
	c := s.accept()
	length := c.request("pushstart").ContentLength
	c.read(headerPacket, framed("F", strings.Repeat("\x00", int(length)-len(headerPacket)-4)))
	c.answer(204, "")
	for _, want := range []string{entryEnd + changePacket, changePacket + lastEnd} {
		c = s.accept()
		c.request("pushstart", "Content-Length: 240000\r\n") // a minute at 32 kb/s
		c.read(want)
	}
	c.answer(204, "")
	must(t, wait())
}

func TestChallengeToAPushStartSendsItsBodyAgain(t *testing.T) {
	s := newScript(t)
	wait := pushing(t, s.url("/live"), ClientOptions{Username: "encoder", Password: "secret"}, headerOnly)
	c := s.acceptSetup()
	c.request("pushstart")
	c.read(headerPacket, lastEnd)
	c.answer(401, "", `WWW-Authenticate: Negotiate, Basic realm="x", Digest realm="r", nonce="n", opaque="o", qop="auth-int, auth"`)
	c = s.accept()
	got, err := digest.ParseCredentials(c.request("pushstart").Header.Get("Authorization"))
	must(t, err)
	want, err := digest.Digest(&digest.Challenge{Realm: "r", Nonce: "n", Opaque: "o", QOP: []string{"auth"}},
		digest.Options{Method: "POST", URI: "/live", Username: "encoder", Password: "secret", Cnonce: got.Cnonce})
	if err != nil || *got != *want {
		t.Fatalf("got %+v, want %+v (%v)", got, want, err)
	}
	c.read(headerPacket, lastEnd)
	c.answer(204, "")
	must(t, wait())
}

func TestLoginFollowsARedirectOnlyOnTheSameHost(t *testing.T) {
	first, second := newScript(t), newScript(t)
	wait := pushing(t, "http://encoder:secret@"+first.Addr().String()+"/a", ClientOptions{}, nothing)
	for _, hop := range [][2]string{{"/a", "/b"}, {"/b", second.url("/c")}} {
		c := first.accept()
		c.request("POST " + hop[0])
		c.answer(401, "", `WWW-Authenticate: Basic realm="x"`, "Set-Cookie: push-id=7", "Set-Cookie: private=1")
		c = first.accept()
		c.request(encoderLogin, "push-id=7")
		c.answer(302, "", "Location: "+hop[1])
	}
	c := second.accept()
	if login := c.request("POST /c", "Cookie: push-id=0\r\n").Header.Get("Authorization"); login != "" {
		t.Errorf("the other host got %q", login)
	}
	c.answer(401, "", `WWW-Authenticate: Basic realm="x"`)
	expectError(t, wait(), "401", "no login was given for this host")
}

func TestRedirectsAreBounded(t *testing.T) {
	s := newScript(t)
	wait := pushing(t, s.url("/live"), ClientOptions{}, nothing)
	for range maxRedirects + 1 {
		c := s.accept()
		c.request()
		c.answer(301, "", "Location: /live")
	}
	expectError(t, wait(), "limit of 5 redirects")
}

func TestUseProxyKeepsTheURL(t *testing.T) {
	s, proxy := newScript(t), newScript(t)
	wait := pushing(t, s.url("/live"), ClientOptions{}, nothing)
	c := s.accept()
	c.request()
	c.answer(305, "", "Location: "+proxy.url(""))
	c = proxy.accept()
	c.request("POST " + s.url("/live") + " HTTP/1.1")
	c.answer(204, "")
	must(t, wait())
}

func TestClientLogsInToOurServerAndHidesItsPassword(t *testing.T) {
	r := newRig(t, guarded())
	frames := r.watch("live")
	must(t, pushing(t, r.url("moved"), ClientOptions{Username: "encoder", Password: "secret"}, func(c *Client) error {
		return errors.Join(headerOnly(c), c.WritePacket(paddedPacket(0, "a")))
	})())
	expectFrames(t, frames, "a")

	err := pushing(t, "http://encoder:hunter2@"+r.address+"/live", ClientOptions{}, nothing)()
	expectError(t, err, "401 Unauthorized: login failed: wrong name or password")
	if strings.Contains(err.Error()+r.log.String(), "hunter2") {
		t.Errorf("the password shows in %q or in the log", err)
	}
}

func TestClientChecksWhatItIsGiven(t *testing.T) {
	r := newRig(t, ServerOptions{})
	ctx := testkit.Context(t)
	_, err := Dial(ctx, "mms://"+r.address, ClientOptions{})
	expectError(t, err, "http://HOST")
	_, err = Dial(ctx, r.address+"/live", ClientOptions{})
	expectError(t, err, "http://HOST")
	_, err = Dial(ctx, r.url("live"), ClientOptions{Proxy: &url.URL{Scheme: "socks5", Host: r.address}})
	expectError(t, err, "proxy")
	c, err := Dial(ctx, r.url("live"), ClientOptions{})
	must(t, err)
	expectError(t, c.WritePacket(paddedPacket(0, "a")), "before any header")
	expectError(t, c.WriteHeader(make([]byte, 65532)), "limit for a push is 65531")
	expectError(t, c.WriteHeader([]byte("nonsense")), "asf")
	must(t, headerOnly(c))
	expectError(t, c.WritePacket(make([]byte, 201)), "limits packets to 200")
	must(t, c.Close())
	expectError(t, c.Resume(), "closed")
}
