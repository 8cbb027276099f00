package tunnel

import (
	"encoding/base64"
	"strings"
	"testing"
)

func encoded(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }

func (r *rig) quickGet(from, cookie string) *peer {
	return r.request(from, "GET", "/live", "x-sessioncookie: "+cookie+"\r\nAccept: application/x-rtsp-tunnelled\r\n", "")
}

func (r *rig) quickPost(from, cookie, body string) *peer {
	return r.request(from, "POST", "/live", "x-sessioncookie: "+cookie+"\r\nContent-Type: application/x-rtsp-tunnelled\r\nContent-Length: 32767\r\n", body)
}

func TestQuickTimeGetIsAnsweredAtOnceAndItsPostNever(t *testing.T) {
	withRig(t, func(r *rig) {
		get := r.quickGet(home, "a")
		if status, h, _ := r.answer(get); status != 200 || h.Get("Content-Type") != "application/x-rtsp-tunnelled" ||
			h.Get("Cache-Control") != "no-store" || h.Get("Pragma") != "no-cache" || h.Get("Content-Length") != "" {
			r.Errorf("got %d and %v", status, h)
		}
		r.requireNoTunnel()
		post := r.quickPost(home, "a", encoded("OPTIONS"))
		c := r.accepted().send("plain")
		get.send("$\x01\x00\x01r") // as live555 sends RTCP
		r.requireGot(c, "OPTIONS")
		r.requireBody(get, "plain")
		get.hangUp()
		pass(grace)
		r.requireClosed(true, post, c)
		r.requireGot(post, "")
	})
}

func TestQuickTimePostMayComeFirstAndOutrunItsLength(t *testing.T) {
	withRig(t, func(r *rig) {
		post := r.quickPost(home, "a", encoded("a"))
		r.quickGet(home, "a")
		c, long := r.accepted(), strings.Repeat("x", 100_000)
		for _, piece := range encoded("bc") + "\r\n" + encoded("d") {
			post.send(string(piece))
		}
		post.send(encoded(long))
		r.requireGot(c, "abcd"+long)
	})
}

func TestQuickTimePostMayBeClosedOrReplaced(t *testing.T) {
	withRig(t, func(r *rig) {
		get, text := r.quickGet(home, "a"), encoded("one two ")
		r.quickPost(home, "a", text[:5]).hangUp()
		c := r.accepted()
		pass(10 * establishTimeout)
		second := r.quickPost(home, "a", text[5:])
		third := r.quickPost(home, "a", encoded("four"))
		second.send(encoded("three ")) // it was overtaken
		pass(grace)
		r.requireGot(c, "one two three four")
		r.requireClosed(true, second)
		r.requireClosed(false, get, third, c)
		r.requireNoTunnel()
	})
}

func TestWaitingPostsAreBoundedAndLoseNothing(t *testing.T) {
	withRig(t, func(r *rig) {
		r.quickGet(home, "a")
		want := ""
		for i := range maxPosts {
			text := strings.Repeat(string(rune('a'+i)), 5000)
			r.quickPost(home, "a", encoded(text))
			want += text
		}
		r.requireRefused(r.quickPost(home, "a", encoded("over")), 0, "8 POSTs already")
		pass(establishTimeout) // nobody has read
		c := r.accepted()
		pass(maxPosts * grace)
		r.requireGot(c, want)
	})
}

func TestBadQuickTimeRequestsEndOnlyThemselves(t *testing.T) {
	withRig(t, func(r *rig) {
		get, post := r.quickGet(home, "a"), r.quickPost(home, "a", "")
		c := r.accepted()
		r.requireRefused(r.quickGet(home, "a"), 400, "used before")
		r.requireRefused(r.quickGet(home, ""), 400, "1 to 128")
		r.requireRefused(r.quickGet(home, strings.Repeat("a", 129)), 400, "1 to 128")
		other := r.quickGet(home, "b")
		r.requireRefused(r.quickPost(home, "b", "OPTIONS * RTSP/1.0"), 0, "not base64")
		r.requireClosed(true, other)
		r.requireClosed(false, get, post, c)
	})
}
