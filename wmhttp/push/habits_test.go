package push

import (
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/icholy/digest"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestAnswersNameCougarAndSpellHeadersAsEncodersMatchThem(t *testing.T) {
	e := newRig(t, guarded()).dial()
	common := []string{"\r\nServer: Cougar/9.5.5732.6324 wmbridge\r\n", "\r\nContent-Length: ", "\r\nSet-Cookie: push-id=",
		"\r\nCache-Control: no-cache\r\n", "\r\nPragma: no-cache, timeout=60000\r\n"}
	e.send(setupRequest("/live", "")).expect(401, append(common, "\r\nWWW-Authenticate: Digest ", "\r\nWWW-Authenticate: Basic ")...)
	e.send(setupRequest("/live", "", encoderLogin)).expect(204, common...)
}

func TestDigestWithoutOpaqueStaysGoodForAnEncoderThatIgnoresStale(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newPipeRig(t, guarded())
		offer := regexp.MustCompile(`Digest [^\r]+`).FindString(r.dial().send(setupRequest("/live", "")).expect(401))
		challenge, err := digest.ParseChallenge(offer)
		must(t, err)
		challenge.Opaque = ""
		for count := 1; count <= 2; count++ {
			login, err := digest.Digest(challenge, digest.Options{Method: "POST", URI: "/live", Count: count, Username: "encoder", Password: "secret"})
			must(t, err)
			r.dial().send(setupRequest("/live", "", "Authorization: "+login.String())).expect(204)
			time.Sleep(48 * time.Hour)
		}
	})
}

func TestIDFromA401GrantsNothingUntilTheLoginThenNeedsNoAuthorization(t *testing.T) {
	r := newRig(t, guarded())
	frames := r.watch("live")
	id := idIn(t, r.dial().send(setupRequest("/live", "AutoDestroy: 1\r\n", cookie("0"))).expect(401))
	r.dial().send(startRequest(id, headerPacket+data(0, "intruder"))).expect(401)
	r.dial().send(setupRequest("/live", "", cookie(id))).expect(401, "push-id="+id)
	if len(r.opened()) > 0 {
		t.Fatal("a point was opened before the login")
	}
	r.dial().send(setupRequest("/live", "", cookie(id), encoderLogin)).expect(204, "push-id="+id)
	r.dial().send(startRequest(id, headerPacket+data(0, "a"))).expect(204)
	expectFrames(t, frames, "a")
}

func TestCookiesMayRepeatAndHoldOthers(t *testing.T) {
	r := newRig(t, ServerOptions{})
	e, id := r.session()
	fields := []string{"Cookie: push-id=0; lang=en; push-id=123", "Cookie: $Version=1, push-id=" + id + "; push-id=0"}
	e.send(setupRequest("/live", "", fields...)).expect(204, "push-id="+id)
	e.send(requestHead("/live", "start", len(headerPacket), fields...), headerPacket).expect(204, "push-id="+id)
}

func TestSetupBodyMayBeEmptyWithOrWithoutALength(t *testing.T) {
	e, _ := newRig(t, ServerOptions{}).session()
	e.send(strings.Replace(setupRequest("/live", ""), "Content-Length: 0\r\n", "", 1)).expect(204)
}

func TestFirstFramingByteMayBeA4(t *testing.T) {
	r := newRig(t, ServerOptions{})
	frames := r.watch("live")
	e, id := r.session()
	e.send(startRequest(id, "\xA4"+headerPacket[1:]+"\xA4"+data(0, "a")[1:]+"\xA4"+lastEnd[1:])).expect(204)
	expectFrames(t, frames, "a")
}

func TestHeaderOfExpressionEncoderStartsAStream(t *testing.T) {
	capture := string(testkit.ReadShared(t, "captures/expression4-pushed-header.bin"))
	r := newRig(t, ServerOptions{})
	e, id := r.session()
	e.send(startRequest(id, capture)).expect(204)
	format, _ := r.point("live").Stream().Format()
	if format == nil || len(format.Tracks) != 3 {
		t.Fatalf("the format is %+v, want audio, video and script", format)
	}
	expectText(t, r.log.String(), `msg="push started" point=live source.protocol=push`, "wmav2 48000 Hz 2 ch, wmv3 320x240")
}

func TestChangeHoldsTheNewHeaderWithOrWithoutAnEndBeforeIt(t *testing.T) {
	for _, before := range []string{entryEnd, entryEnd + framed("F", "") + entryEnd, ""} {
		r := newRig(t, ServerOptions{})
		frames := r.watch("live")
		e, id := r.session()
		e.send(startRequest(id, headerPacket+data(9, "a")+before+changePacket+data(0, "b"))).expect(204)
		expectFrames(t, frames, "a", "b")
		expectText(t, r.log.String(), "push header changed", "22050 Hz")
	}
}

func TestEncoderGetsItsPointBackWhileItsDeadPostIsOpen(t *testing.T) {
	for name, sameID := range map[string]bool{"new session": false, "same session": true} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := newPipeRig(t, ServerOptions{})
				frames := r.watch("live")
				dead, id := r.session()
				dead.send(startHead(id, endless), headerPacket, data(0, "a"), data(1, "lost")[:10])
				if !sameID {
					id = "0"
				}
				time.Sleep(bridge.TakeoverAfter - time.Millisecond)
				r.dial().send(setupRequest("/live", "", cookie(id))).expect(409)
				time.Sleep(time.Millisecond)
				began := time.Now()
				e := r.dial()
				id = idIn(t, e.send(setupRequest("/live", "", cookie(id))).expect(204))
				e.send(startHead(id, endless), headerPacket, data(0, "b"))
				dead.expect(409, "took over")
				if waited := time.Since(began); waited > 0 {
					t.Errorf("the takeover took %v", waited)
				}
				dead.expectClosed()
				expectFrames(t, frames, "a", "b")
			})
		})
	}
}

func TestStreamOutlivesItsRequests(t *testing.T) {
	r := newRig(t, ServerOptions{})
	frames := r.watch("live")
	e, id := r.session()
	e.send(startRequest(id, headerPacket+data(0, "a")+framed("F", "\x00\x00\x00"))).expect(204, "push-id="+id)
	e.send(startRequest(id, data(1, "b")+entryEnd)).expect(204)
	e.Close()
	r.dial().send(startRequest(id, changePacket+data(0, "c")+lastEnd)).expect(204)
	expectFrames(t, frames, "a", "b", "c")
	if n := len(r.released()); n != 1 || r.failed() != "" {
		t.Errorf("%d releases and the failures %q, want one clean session", n, r.failed())
	}
}

func TestFillerOfEightBytesMayOverrunItsRequest(t *testing.T) {
	for left := 4; left < 8; left++ {
		e, id := newRig(t, ServerOptions{}).session()
		e.send(startHead(id, len(headerPacket)+left), headerPacket, framed("F", "\x00\x00\x00\x00")).expect(204)
		e.send(startRequest(id, lastEnd)).expect(204)
	}
}

func TestNewSetupMayFollowTheEndInsideAnUnfinishedRequest(t *testing.T) {
	r := newRig(t, ServerOptions{})
	e, id := r.session()
	e.send(startHead(id, endless), headerPacket, lastEnd, framed("F", "\x00"), lastEnd, setupRequest("/missing", ""))
	e.expect(404) // and no 204 for the old request before it
}

func TestQuietEncoderIsAnsweredAfterTheEndAndKeepsItsConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newPipeRig(t, ServerOptions{})
		e, id := r.session()
		began := time.Now()
		e.send(startHead(id, endless), headerPacket, lastEnd).expect(204, "Connection: keep-alive")
		if waited := time.Since(began); waited != settleTime || len(r.released()) != 1 {
			t.Errorf("the answer took %v, with %d releases", waited, len(r.released()))
		}
		e.send(framed("F", "late"), setupRequest("/live", "", cookie(id))).expect(204)
	})
}

func TestSlashesAloneNameLiveAndDoubledOnesCollapse(t *testing.T) {
	r := newRig(t, ServerOptions{})
	for i, c := range [][2]string{
		{"//", "live"}, {"/", "live"}, {"//a//b/", "a/b"}, {"/caf%C3%A9%20one?x=1", "café one"},
		{"http://server:8080/tv", "tv"}, {"http://server", "live"},
	} {
		r.dial().send(setupRequest(c[0], "")).expect(204)
		if got := r.opened()[i].Point; got != c[1] {
			t.Errorf("%s names %q, want %q", c[0], got, c[1])
		}
	}
}

func TestAudioWithoutKeyframeFlagsIsDelivered(t *testing.T) {
	r := newRig(t, ServerOptions{})
	frames := r.watch("live")
	e, id := r.session()
	e.send(startRequest(id, headerPacket+data(0, "a"))).expect(204)
	batch, err := frames.Read(testkit.Context(t))
	if err != nil || !batch.Packets[0].Key {
		t.Fatalf("got %+v and %v, want a keyframe", batch, err)
	}
}

func TestPaddingMayBeKeptOrStrippedInAnyWay(t *testing.T) {
	r := newRig(t, ServerOptions{})
	frames := r.watch("live")
	e, id := r.session()
	noField := "\x82\x00\x00\x00\x5D" + asfPacket(2, "c")[6:]
	withLength := "\x82\x00\x00\x40\x5D\x1D\x00" + asfPacket(3, "d")[6:]
	body := headerPacket + framed("D", string(paddedPacket(0, "a"))) + data(1, "b") + framed("D", noField) + framed("D", withLength)
	e.send(startRequest(id, body)).expect(204)
	expectFrames(t, frames, "a", "b", "c", "d")
}

func TestLiveStreamStartsInsideAFrameAtAnyTime(t *testing.T) {
	r := newRig(t, ServerOptions{})
	frames := r.watch("live")
	e, id := r.session()
	tail := []byte(asfPacket(99999998, "tail"))
	tail[14], tail[19] = 50, 54 // the offset, and the size of the frame
	e.send(startRequest(id, headerPacket+framed("D", string(tail))+data(99999999, "a"))).expect(204)
	expectFrames(t, frames, "a")
}

func TestStreamsMayBeHiddenNumberedWithGapsAndSilent(t *testing.T) {
	h, err := asf.ParseHeader([]byte(asfHeader(44100)))
	must(t, err)
	hidden := h.Streams[0]
	hidden.Number, hidden.Hidden, hidden.Extended = 9, true, &asf.ExtendedStream{}
	h.Streams = append(h.Streams, hidden)
	header, err := h.MarshalBinary()
	must(t, err)
	packet := []byte(asfPacket(0, "a"))
	packet[12] = 9

	r := newRig(t, ServerOptions{})
	frames := r.watch("live")
	e, id := r.session()
	e.send(startRequest(id, framed("H", string(header))+framed("D", string(packet)))).expect(204)
	expectFrames(t, frames, "a")
}
