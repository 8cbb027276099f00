package push

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestOnlyPostsOfTheTwoTypesArePushes(t *testing.T) {
	server := NewServer(ServerOptions{})
	defer server.Close()
	for _, c := range []struct {
		method, contentType string
		want                bool
	}{
		{"POST", "application/x-wms-pushsetup; charset=UTF-8", true},
		{"POST", "Application/X-WMS-PushStart", true},
		{"GET", "application/x-wms-pushsetup", false},
		{"POST", "application/x-wms-LogStats", false},
	} {
		r := httptest.NewRequest(c.method, "/live", nil)
		r.Header.Set("Content-Type", c.contentType)
		w := httptest.NewRecorder()
		server.ServeHTTP(w, r)
		if IsRequest(r) != c.want || (w.Code == http.StatusBadRequest) == c.want {
			t.Errorf("%+v: IsRequest says %v, and the status is %d", c, IsRequest(r), w.Code)
		}
	}
}

func TestBadRequestsAreRefusedWithAReason(t *testing.T) {
	r := newRig(t, ServerOptions{})
	_, id := r.session()
	for _, c := range []struct {
		request string
		status  int
		reason  string
	}{
		{strings.Replace(setupRequest("/live", ""), "WMEncoder", "Mozilla", 1), 400, "needs WMEncoder/N.N"},
		{setupRequest("/a/../b", ""), 400, `".."`},
		{setupRequest("/live", "AutoDestroy: yes\r\n"), 400, "must be 0 or 1"},
		{setupRequest("/live", "Template-URL: \"/%zz\"\r\n"), 400, "Template-URL"},
		{requestHead("/live", "setup", maxSetupSize+1), 413, "limit of 4096 bytes"},
		{setupRequest("/live", "", cookie("4124758405")), 400, "Set-Cookie: push-id=0\r\n"},
		{setupRequest("/missing", ""), 404, "no such point"},
		{setupRequest("/full", ""), 503, "too many points"},
		{setupRequest("/moved", ""), 302, "\r\nLocation: " + r.url("live") + "\r\n"},
		{setupRequest("/proxied", ""), 305, "\r\nLocation: http://" + r.address + "\r\n"},
		{requestHead("/full", "start", endless), 503, "too many points"},
		{requestHead("/other", "start", endless, cookie(id)) + data(0, "a"), 400, "must start with $H"},
		{strings.Replace(startHead(id, 0), "Content-Length: 0\r\n", "", 1), 411, "no Content-Length"},
	} {
		e := r.dial()
		e.send(c.request).expect(c.status, c.reason, "Content-Type: text/plain")
		e.expectClosed()
	}
	r.dial().send(requestHead("/LIVE", "start", len(headerPacket), cookie(id)), headerPacket).expect(204)
}

func TestBadLaterRequestsOnAConnectionAreRefused(t *testing.T) {
	r := newRig(t, ServerOptions{})
	for request, status := range map[string]int{
		"GET /live HTTP/1.1\r\nHost: server\r\n\r\n":                      421,
		"nonsense\r\n\r\n":                                                400,
		setupRequest("/live", "", "X: "+strings.Repeat("x", maxHeadSize)): 431,
	} {
		e, _ := r.session()
		e.send(request).expect(status)
		e.expectClosed()
	}
}

func TestLoginWithoutTheRightIsForbidden(t *testing.T) {
	e := newRig(t, guarded()).dial()
	e.send(setupRequest("/live", "", "Authorization: Basic dmlld2VyOnNlY3JldA==")).expect(403, "may not push")
}

func TestMalformedStreamEndsOnlyItsSession(t *testing.T) {
	r := newRig(t, ServerOptions{})
	frames := r.watch("other")
	other := r.dial()
	otherID := idIn(t, other.send(setupRequest("/other", "")).expect(204))
	other.send(requestHead("/other", "start", endless, cookie(otherID)), headerPacket)

	for body, reason := range map[string]string{
		data(0, "a"):                           "must start with $H",
		"junk":                                 "6A 75 6E 6B",
		framed("H", strings.Repeat("x", 80)):   "bad $H",
		headerPacket + headerPacket:            "takes a $C",
		headerPacket + framed("M", ""):         "$M is not a packet",
		headerPacket + framed("D", "\x82\x00"): "bad $D",
		headerPacket + framed("D", strings.Repeat("x", 201)):   "limits packets to 200",
		headerPacket + data(0, "abc")[:20]:                     "$D is cut off after 16 of 30 bytes",
		headerPacket + "$D":                                    "framing header is cut off",
		headerPacket + framed("E", ""):                         "too few for its reason",
		headerPacket + framed("E", "\x00\x00\x00\x00x"):        "after its reason",
		headerPacket + framed("C", "\x01\x00\x00\x00"):         "must have 0",
		headerPacket + entryEnd + data(0, "a"):                 "$C with the next header is due",
		headerPacket + framed("C", "\x00\x00\x00\x00nonsense"): "bad $C",
	} {
		e, id := r.session()
		e.send(startRequest(id, body)).expect(400, reason)
		e.expectClosed()
		expectText(t, r.failed(), reason)
		r.dial().send(startRequest(id, data(0, "a"))).expect(400, "must start with $H") // the session is a new one
	}
	other.send(data(0, "alive"))
	expectFrames(t, frames, "alive")
}

func TestAPushStartThatNamesNoSessionLogsInAndGetsOne(t *testing.T) {
	r := newRig(t, guarded())
	frames := r.watch("live")
	body := headerPacket + data(0, "a")
	r.dial().send(startRequest("1234", body)).expect(401)
	login := "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte("encoder:secret"))
	id := idIn(t, r.dial().send(requestHead("/live", "start", len(body), cookie("1234"), login), body).expect(204))
	r.dial().send(startRequest("1234", data(1, "guessed"))).expect(401)
	r.dial().send(startRequest(id, data(1, "b"))).expect(204)
	expectFrames(t, frames, "a", "b")
}

func TestRefusalReachesAnEncoderThatIsStillSending(t *testing.T) {
	e := newRig(t, ServerOptions{}).dial()
	e.send(startHead("1", endless), strings.Repeat("x", 1<<20)).expect(400)
}

func TestSecondEncoderIsRefusedAtSetupAndAtStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newPipeRig(t, ServerOptions{})
		frames := r.watch("live")
		first, id := r.session()
		second, secondID := r.session()
		first.send(startHead(id, endless), headerPacket, data(0, "a"))
		expectFrames(t, frames, "a")

		second.send(startHead(secondID, endless)).expect(409, "another encoder has been sending since")
		r.dial().send(setupRequest("/live", "AutoDestroy: 1\r\n")).expect(409, "another encoder")
		r.dial().send(setupRequest("/live", "", cookie(secondID))).expect(409, "another encoder")
		r.dial().send(startHead(id, endless)).expect(409, "already streaming")
		if got := r.released(); !slices.Equal(got, []bool{false}) {
			t.Errorf("the releases are %v: a refused setup must not destroy the point", got)
		}
		first.send(data(1, "b"))
		expectFrames(t, frames, "b")
	})
}

func TestSessionResumesAfterADroppedConnection(t *testing.T) {
	for _, c := range []struct {
		cut          int
		logged, with string
	}{
		{9, "$D is cut off after 5 of 31 bytes", ""},
		{2, "a framing header is cut off", changePacket},
		{0, "the peer closed the connection", headerPacket},
	} {
		r := newRig(t, ServerOptions{})
		frames := r.watch("live")
		e, id := r.session()
		e.send(startHead(id, endless), headerPacket, data(0, "a"), data(1, "lost")[:c.cut]).Close()
		r.log.Await(t, c.logged)
		if status, ok := r.point("live").Source(); !ok || status.Sending {
			t.Errorf("the source is %+v, want it paused", status)
		}
		r.dial().send(startRequest(id, c.with+data(2, "b"))).expect(204)
		expectFrames(t, frames, "a", "b")
	}
}

func TestTemplateAndAutoDestroyReachThePoints(t *testing.T) {
	r := newRig(t, ServerOptions{})
	e := r.dial()
	id := idIn(t, e.send(setupRequest("/live", "Template-URL: \"/caf%C3%A9\"\r\nAutoDestroy: 0\r\n")).expect(204))
	e.send(setupRequest("/live", "AutoDestroy:1\r\n", cookie(id))).expect(204, id)
	e.send(startRequest(id, headerPacket+lastEnd)).expect(204)
	if !slices.Equal(r.opened(), []Setup{{Point: "live", Template: "café"}}) || !slices.Equal(r.released(), []bool{true}) {
		t.Errorf("opened %+v and released %v", r.opened(), r.released())
	}
}

func TestCookieOfAnotherPointStartsANewSession(t *testing.T) {
	e, id := newRig(t, ServerOptions{}).session()
	if idIn(t, e.send(setupRequest("/other", "", cookie(id))).expect(204)) == id {
		t.Error("two sessions share an id")
	}
}

func TestEncodersOwnErrorIsReported(t *testing.T) {
	r := newRig(t, ServerOptions{})
	e, id := r.session()
	e.send(startRequest(id, headerPacket+framed("E", "\x05\x40\x00\x80"))).expect(204, "Content-Length: 0\r\n")
	expectText(t, r.failed(), "live: push from 127.0.0.1:", "0x80004005")
}

func TestHTTP10KeepsItsConnectionOnlyIfItAsks(t *testing.T) {
	old := strings.NewReplacer("HTTP/1.1", "HTTP/1.0", "Host: server\r\n", "").Replace
	e := newRig(t, ServerOptions{}).dial()
	id := idIn(t, e.send(old(setupRequest("/live", "", "Connection: Keep-Alive"))).expect(204, "HTTP/1.0", "Connection: keep-alive"))
	e.send(old(startHead(id, len(headerPacket))), headerPacket).expect(204, "Connection: close")
	e.expectClosed()
}

func TestExpectIsAnsweredBeforeTheBody(t *testing.T) {
	e := newRig(t, ServerOptions{}).dial()
	e.send(requestHead("/live", "setup", 16, "Expect: 100-continue")).expect(100)
	id := idIn(t, e.send("AutoDestroy: 1\r\n").expect(204))
	e.send(requestHead("/live", "start", len(headerPacket), cookie(id), "Expect: 100-continue")).expect(100)
	e.send(headerPacket).expect(204)
}

func chunked(head string, chunks ...string) string {
	s := strings.Replace(head, "Content-Length: 0", "Transfer-Encoding: chunked", 1)
	for _, c := range chunks {
		s += fmt.Sprintf("%x\r\n%s\r\n", len(c), c)
	}
	return s
}

func TestChunksFromAProxyAreRead(t *testing.T) {
	r := newRig(t, ServerOptions{})
	frames := r.watch("live")
	e := r.dial()
	id := idIn(t, e.send(chunked(setupRequest("/live", ""), "AutoDes", "troy: 1\r\n", "")).expect(204))
	e.send(chunked(startHead(id, 0), headerPacket[:3], headerPacket[3:]+data(0, "a")), "0\r\nTrailer: x\r\n\r\n").expect(204)
	e.send(chunked(startHead(id, 0), data(1, "b"), lastEnd, framed("F", "x"), "")).expect(204)
	expectFrames(t, frames, "a", "b")
	id = idIn(t, e.send(setupRequest("/live", "")).expect(204))
	e.send(chunked(startHead(id, 0), headerPacket), "zz\r\n").expect(400, "chunk")
	r.dial().send(chunked(setupRequest("/live", ""), strings.Repeat("\n", maxSetupSize+1), "")).expect(413)
}

func TestClosedPointAnswersItsEncoderAtOnce(t *testing.T) {
	r := newRig(t, ServerOptions{})
	e, id := r.session()
	e.send(startHead(id, endless), headerPacket)
	r.log.Await(t, "push started")
	r.point("live").Close()
	e.expect(503, "closed")
	testkit.Eventually(t, "the point is released", func() bool { return len(r.released()) == 1 })
}

func TestCloseAnswersRequestsAndEndsSessions(t *testing.T) {
	r := newRig(t, ServerOptions{})
	idle, _ := r.session()
	e, id := r.session()
	e.send(startHead(id, endless), headerPacket)
	r.log.Await(t, "push started")
	r.server.Close()
	if len(r.released()) != 2 || r.failed() != "" {
		t.Errorf("released %v, with the failures %q", r.released(), r.failed())
	}
	e.expect(503, "shutting down")
	idle.expectClosed()
	r.dial().send(setupRequest("/live", "")).expect(503)
}

func TestOldestIdleSessionOfAnAddressMakesRoom(t *testing.T) {
	r := newRig(t, ServerOptions{})
	frames := r.watch("live")
	streaming, id := r.session()
	streaming.send(startHead(id, endless), headerPacket, data(0, "a"))
	expectFrames(t, frames, "a")
	e := r.dial()
	var ids []string
	for range maxIdlePerHost + 1 {
		ids = append(ids, idIn(t, e.send(setupRequest("/other", "")).expect(204)))
	}
	if r.server.sessions.has(ids[0]) || !r.server.sessions.has(ids[1]) {
		t.Error("another session than the oldest has made room")
	}
	streaming.send(data(1, "b"))
	expectFrames(t, frames, "b")
}
