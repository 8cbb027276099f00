package msrp

import (
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/msrptest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/sipua"
)

func TestACallGetsCuesSendsCaptionsAndEndsWithBye(t *testing.T) {
	r := newSIPRig(t)
	check(t, r.cue("before"))
	phone := r.phone("")
	peer := phone.join(offer(1, "setup:actpass"), "a=sendrecv", "a=setup:passive", "a=max-size:1048576",
		"a=accept-types:text/plain message/cpim multipart/mixed multipart/alternative", "c=IN IP4 127.0.0.1")
	for sent, cue := range map[string]string{"hello\r\n": "hello", "/SAY\thello": "[hello]", "/caption /say hello": "/say hello", "/sayonara": "/sayonara"} {
		peer.Expect(peer.Send(sent), "200")
		peer.Take(cue)
	}
	peer.Expect(peer.Send(" \r\n"), "200")
	peer.Expect(peer.Send("off"), `403 point "Hall/Süd 1": no encoder is sending`)
	peer.Expect(peer.Send(strings.Repeat("a", 4097)), "413 the text is over the limit of 4096 bytes")
	peer.Expect(peer.Request("SEND", "<p/>", '$', "Message-ID: html", "Content-Type: text/html"), "415")
	if players := r.Players(pointTitle); len(players) != 1 || players[0].Peer.String() != "msrp "+peer.LocalAddr().String() || players[0].Peer.Agent != "phone" {
		t.Errorf("the players are %v", players)
	}
	phone.do("BYE", "", "", "200 OK")
	peer.Touch("481")
}

func TestAnInviteThatCannotBeTakenIsToldWhy(t *testing.T) {
	r := newSIPRig(t)
	for description, why := range map[string]string{
		"": "must have the offer", "v=0\r\nm=audio 5 RTP/AVP 0\r\n": "no MSRP media",
		offer(1, "accept-types:image/png"): "accept-types must have one of", offer(1, "accept-types:message/cpim", "recvonly"): "takes no text/plain",
		offer(1, "setup:passive"): "this server opens none", offer(1, "max-size:1", "recvonly"): "leaves no room",
		msrptest.Offer("a", 1, "msrps://a:9/b;tcp"): "set listen.msrps",
	} {
		r.phone("").do("INVITE", description, "", "488 Not Acceptable Here", why)
	}
	p := r.phone("")
	p.do("OPTIONS", "", "", "200 OK", "INVITE")
	p.do("MESSAGE", "", "", "405")
	p.do("BYE", "", "", "481")
	p.do("INVITE", offer(1), "Require: 100rel\r\n", "420", "100rel")
	p.do("INVITE", "hi", "Content-Type: text/plain\r\n", "415", "application/sdp")
	p.uri = "sip:other@" + r.sip
	p.do("INVITE", offer(1), "", "404")
	p.uri = "sips:other@" + r.sip
	p.do("INVITE", offer(1), "", "416")
}

func TestRightsDecideTheDirectionAndWhatAMessageBecomes(t *testing.T) {
	r := newSIPRig(t, "play", "caption", "play+announce", "play+caption+announce", "push", "play+caption@other")
	r.phone("").do("INVITE", offer(1), "", "401", "Digest realm")
	r.phone("anonymous").do("INVITE", offer(1), "", "403", "it takes a login to play")
	r.phone("push").do("INVITE", offer(1, "inactive"), "", "403")
	r.phone("play+caption@other").do("INVITE", offer(1), "", "403", "on point")
	r.phone("play").do("INVITE", offer(1, "sendonly"), "", "403", "may not caption")
	wrong := r.phone("play")
	wrong.password = "guess"
	wrong.do("INVITE", offer(1), "", "401")
	if text := r.phone("").do("INVITE", offer(1), "Authorization: Basic cGxheTpzZWNyZXQ=\r\n", "401"); strings.Contains(text, "Basic") {
		t.Error("Basic is offered")
	}

	viewer := r.phone("play").join(offer(1), "a=sendonly")
	viewer.Expect(viewer.Send("hello"), `403 user "play" may not caption`)
	send := func(peer *msrptest.Peer, text, status, cue string) {
		t.Helper()
		if peer.Expect(peer.Send(text), status); cue != "" {
			viewer.Take(cue)
		}
	}
	steno := r.phone("caption").join(offer(1), "a=recvonly")
	send(steno, "one", "200", "one")
	send(steno, "/say two", `403 user "caption" may not announce`, "")
	crier := r.phone("play+announce").join(offer(1, "sendonly"), "a=recvonly")
	send(crier, "three", "200", "[three]")
	send(crier, "/caption four", "403", "")
	both := r.phone("play+caption+announce").join(offer(1, "sendonly"))
	send(both, "five", "200", "five")
	send(both, "/say six", "200", "[six]")
	if players := r.Players(pointTitle); len(players) != 4 || players[1].Peer.User != "caption" {
		t.Errorf("the players are %+v", players)
	}
	r.setUsers("play", "play+announce")
	r.log.Await(t, `there is no longer a user \"caption\"`)
	send(crier, "seven", "200", "[seven]")
	r.setUsers("play+announce")
	testkit.Eventually(t, "only the user who is left has a session", func() bool { return len(r.Players(pointTitle)) == 1 })
}

func TestAReaderNeedsNoLoginWhilePlayingIsOpen(t *testing.T) {
	r := newSIPRig(t, "caption")
	r.phone("anonymous").join(offer(1), "a=sendonly")
	phone := r.phone("")
	peer := phone.join(offer(1, "recvonly"), "a=sendonly")
	phone.do("INVITE", offer(2), "", "401")
	peer.Expect(peer.Send("hello"), "403 it takes a login to caption")
	phone.user = "caption"
	phone.do("INVITE", offer(2), "", "200 OK", "a=sendrecv")
	peer.Expect(peer.Send("hello"), "200")
}

func TestWithNoUsersSendingIsNotOpenToTheNetwork(t *testing.T) {
	r := newSIPRig(t)
	const proxied = "Via: SIP/2.0/UDP 192.0.2.7;branch=z9hG4bK1\r\n"
	r.phone("").do("INVITE", offer(1, "sendonly"), proxied, "403", "sending from the network takes a user")
	peer := msrptest.Dial(t, msrptest.Path(t, r.phone("").do("INVITE", offer(1), proxied, "a=sendonly")))
	peer.Expect(peer.Send("hello"), "403 sending from the network")

	req := sip.NewRequest(sip.INVITE, sip.Uri{Host: "127.0.0.1"})
	req.AppendHeader(&sip.ViaHeader{Host: "127.0.0.1"})
	req.AppendHeader(&sip.FromHeader{})
	for address, local := range map[string]bool{"192.0.2.7:5060": false, "[::1]:5060": true} {
		if c := callerOf(req, sipua.Flow{Remote: netip.MustParseAddrPort(address)}); c.local != local {
			t.Errorf("%s: local is %v", address, c.local)
		}
	}
}

func TestAllowPlayAppliesToTheCallAndToTheConnection(t *testing.T) {
	r := newSIPRig(t)
	r.phone("").do("INVITE", offer(1), "", "200 OK")
	r.gate.SetRules(auth.Rules{Networks: map[bridge.Action][]netip.Prefix{bridge.Play: {netip.MustParsePrefix("127.0.0.2/32")}}})
	r.phone("").do("INVITE", offer(1), "", "403", "allow.play")
	r.log.Await(t, `reason="the settings have changed: the address 127.0.0.1 is not in allow.play"`)
	// An admin may post an offer from anywhere.
	msrptest.Dial(t, msrptest.Path(t, r.post(offer(1)))).Touch("403 the address 127.0.0.1 is not in allow.play")
}

func TestNewOffersChangeTheSessionOrLeaveItAsItIs(t *testing.T) {
	r := newSIPRig(t)
	phone := r.phone("")
	_, answer, _ := strings.Cut(phone.do("INVITE", offer(1), "", "200 OK"), "v=0")
	peer := msrptest.Dial(t, msrptest.Path(t, answer)).Touch("200")
	phone.do("INVITE", offer(1), "", answer)
	phone.do("INVITE", "", "", answer)
	phone.do("UPDATE", "", "", "200 OK")
	phone.do("INVITE", offer(2, "accept-types:image/png"), "", "488")
	phone.do("INVITE", "v=0\r\n", "", "488", "must keep all media lines")
	phone.sequence -= 2
	phone.do("BYE", "", "", "500")
	phone.sequence += 2
	check(t, r.cue("unchanged"))
	peer.Take("unchanged")

	phone.do("UPDATE", offer(3, "recvonly", "accept-types:message/cpim", "accept-wrapped-types:*"), "", " 2 IN IP4", "a=sendonly", peer.To)
	peer.Expect(peer.Send("hello"), "403 the session was not set up for sending")
	check(t, r.cue("wrapped"))
	contains(t, peer.Next().Body, "From: <sip:Hall%2FS%C3%BCd%201@127.0.0.1>\r\nTo: <sip:me@peer.invalid>\r\n", "\r\n\r\nwrapped")

	const relayed = "msrp://relay.invalid:2855/r;tcp " + msrptest.URI
	moved := phone.join(msrptest.Offer("peer", 4, relayed, "max-size:8"), " 3 IN IP4")
	peer.Touch("481")
	check(t, r.cue("cut in two"))
	contains(t, moved.Take("cut in").Field["To-Path"], relayed)
	moved.Take("two")

	phone.do("INVITE", offer(5, "inactive"), "", "a=inactive")
	phone.do("INVITE", strings.Replace(offer(6), "message 9", "message 0", 1), "", "200 OK", "m=message 0 TCP/MSRP *")
	moved.Touch("481")
}

func TestTheServerSaysByeWhenItEndsASession(t *testing.T) {
	r := newSIPRig(t)
	a, b := r.phone(""), r.phone("")
	first, second := a.join(offer(1)), b.join(offer(1))
	if address := netip.MustParseAddrPort(first.LocalAddr().String()); r.Disconnect("other", address) || !r.Disconnect(pointTitle, address) {
		t.Fatal("the session is not found at its point alone")
	}
	a.awaitBye()
	first.ExpectClosed()
	second.Touch("200")
	close(r.removed)
	b.awaitBye()
	second.ExpectClosed()
}

func TestAtTheLimitOfConnectionsAnIdleOneMakesRoomAndASessionsDoNot(t *testing.T) {
	t.Parallel()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	limit := connlimit.New(3, "", slog.New(slog.DiscardHandler))
	r := newRig(t, limit.Listener(l, ""))
	tcp, udp, err := ctrlconn.ListenTCPAndUDP("127.0.0.1", 0)
	check(t, err)
	r.ServeSIP(limit.Listener(tcp, ""), udp)
	r.sip = tcp.Addr().String()
	phone := r.phone("")
	peer := phone.join(offer(1))
	check(t, r.cue("hello"))
	peer.Take("hello")
	idle := msrptest.Dial(t, peer.To).Touch("506")
	msrptest.Dial(t, peer.To).Touch("506")
	idle.ExpectClosed()
	peer.Touch("200")
	phone.do("BYE", "", "", "200 OK")
}
