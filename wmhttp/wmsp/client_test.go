package wmsp_test

import (
	"bytes"
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

func serve(t *testing.T, handler http.HandlerFunc) string {
	web := httptest.NewServer(handler)
	t.Cleanup(web.Close)
	return web.Listener.Addr().String()
}

func tokens(r *http.Request) string { return strings.Join(r.Header.Values("Pragma"), ",") }

// replay answers a Describe with the $H that body starts with, and a Play with
// all of it.
func replay(body []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Pragma", `no-cache, features="broadcast,live", client-id=4000000000`)
		w.Header().Set("Content-Type", "application/x-mms-framed")
		end := len(body)
		if !strings.Contains(tokens(r), "xPlayStrm=1") {
			end = 4 + int(le.Uint16(body[2:]))
		}
		_, _ = w.Write(body[:end]) // the client reports what it did not get
	}
}

func capture(t *testing.T) []byte { return testkit.ReadShared(t, "captures/live-play-response.mmsh") }

func dial(t *testing.T, address string, opts wmsp.ClientOptions) *wmsp.Client {
	t.Helper()
	c, err := wmsp.Dial(testkit.Context(t), address, opts)
	check(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

func TestClientPlaysAllStreamsOfTheCapturedResponse(t *testing.T) {
	body, requests := capture(t), make(chan string, 2)
	c := dial(t, "mmsh://"+serve(t, func(w http.ResponseWriter, r *http.Request) {
		requests <- r.UserAgent() + " " + r.RequestURI + " " + tokens(r)
		replay(body)(w, r)
	})+"/live?a=b", wmsp.ClientOptions{})
	equal(t, "the first request is a Play", strings.Contains(<-requests, "xPlayStrm"), false)
	play := <-requests
	for _, want := range []string{"NSPlayer/", " /live?a=b ", "client-id=4000000000", "stream-switch-count=2", "stream-switch-entry=ffff:1:0 ffff:2:0"} {
		equal(t, "the Play has "+want, strings.Contains(play, want), true)
	}
	for rest := body; len(rest) > 0; rest = rest[4+int(le.Uint16(rest[2:])):] {
		m, err := c.Read()
		check(t, err)
		got := m.Packet
		if rest[1] == 'H' {
			got = m.Header
		}
		equal(t, "same bytes", bytes.Equal(got, rest[12:4+int(le.Uint16(rest[2:]))]), true)
	}
	_, err := c.Read()
	equal(t, "is io.EOF", errors.Is(err, io.EOF), true)
}

func TestClientTellsACutOffStreamFromItsEnd(t *testing.T) {
	c := dial(t, "http://"+serve(t, replay(capture(t)[:6000])), wmsp.ClientOptions{})
	_, err := c.Read()
	check(t, err)
	_, err = c.Read()
	wantError(t, err, "$D is cut off")
}

// digestIsRight checks the answer of user "me" to nonce "n" of realm "r" (RFC 2069).
func digestIsRight(r *http.Request) bool {
	hash := func(s string) string { return fmt.Sprintf("%x", md5.Sum([]byte(s))) }
	m := regexp.MustCompile(`response="(\w+)"`).FindStringSubmatch(r.Header.Get("Authorization"))
	return m != nil && m[1] == hash(hash("me:r:secret")+":n:"+hash("GET:"+r.RequestURI))
}

func basicIsRight(r *http.Request) bool {
	return r.Header.Get("Authorization") == "Basic bWU6c2VjcmV0"
}

func guard(challenge string, right func(*http.Request) bool, next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if right(r) {
			next(w, r)
			return
		}
		w.Header().Set("WWW-Authenticate", challenge)
		w.WriteHeader(http.StatusUnauthorized)
	}
}

func TestClientLogsIn(t *testing.T) {
	for challenge, right := range map[string]func(*http.Request) bool{`Digest realm="r", nonce="n"`: digestIsRight, `Basic realm="r"`: basicIsRight} {
		address := serve(t, guard(challenge, right, replay(capture(t))))
		dial(t, "mms://me:secret@"+address+"/a", wmsp.ClientOptions{})
		dial(t, "mms://me:wrong@"+address+"/a", wmsp.ClientOptions{Username: "me", Password: "secret"})
		_, err := wmsp.Dial(testkit.Context(t), "mms://me:wrong@"+address, wmsp.ClientOptions{})
		wantError(t, err, "401 Unauthorized")
	}
}

func TestClientFollowsARedirectWithoutItsLogin(t *testing.T) {
	anonymous := func(r *http.Request) bool { return r.Header.Get("Authorization") == "" }
	edge := serve(t, guard("Basic", anonymous, replay(capture(t))))
	origin := serve(t, guard("Basic", basicIsRight, http.RedirectHandler("mms://"+edge+"/live", http.StatusFound).ServeHTTP))
	m, err := dial(t, "mmsh://me:secret@"+origin, wmsp.ClientOptions{}).Read()
	check(t, err)
	equal(t, "is a header", m.Header != nil, true)
}

func TestClientGoesThroughAProxy(t *testing.T) {
	origin := serve(t, http.NotFound)
	absolute := func(r *http.Request) bool { return r.RequestURI == "http://"+origin+"/live" }
	proxy := &url.URL{Scheme: "http", Host: serve(t, guard("none", absolute, replay(capture(t))))}
	m, err := dial(t, "mmsh://"+origin+"/live", wmsp.ClientOptions{Proxy: proxy}).Read()
	check(t, err)
	equal(t, "is a header", m.Header != nil, true)
}

func TestDialSaysWhatIsWrong(t *testing.T) {
	body := func(contentType, text string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", contentType)
			fmt.Fprint(w, text)
		}
	}
	const framed = "application/x-mms-framed"
	for want, handler := range map[string]http.HandlerFunc{
		"404 Not Found: 404 page not found": http.NotFound,
		"no Windows Media stream":           body("text/html", "<html>"),
		"has no header":                     body(framed, ""),
		`starts with "$"`:                   body(framed, "<html>"),
		"not an ASF":                        body(framed, "$H\x09\x00\x00\x00\x00\x00\x00\x0C\x09\x00x"),
		"none of Digest, NTLM and Basic":    guard("Bearer", digestIsRight, nil),
		"more than 10 redirects":            http.RedirectHandler("/again", http.StatusFound).ServeHTTP,
	} {
		_, err := wmsp.Dial(testkit.Context(t), "mmsh://me:secret@"+serve(t, handler), wmsp.ClientOptions{})
		wantError(t, err, want)
	}
}

func TestEndOfTheContextStopsARead(t *testing.T) {
	s := newStation(t, usualHeader())
	ctx, cancel := context.WithCancel(testkit.Context(t))
	defer cancel()
	c, err := wmsp.Dial(ctx, "mmsh://"+s.address+"/x", wmsp.ClientOptions{})
	check(t, err)
	defer c.Close()
	_, err = c.Read()
	check(t, err)
	cancel()
	_, err = c.Read()
	wantError(t, err, context.Canceled.Error())
}
