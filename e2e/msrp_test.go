package e2e

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/msrptest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

const (
	msrpPorts = "listen: {msrp: 0, sip: 0}\n"
	msrpPoint = "points: {live: {transcode: {when: never}}}\n"
	steno     = "users: [{name: steno, password: secret, can: [caption]}]\n"
)

func serveText(t testing.TB, settings string) *server {
	s := serve(t, settings)
	s.loop(t, clip(t), "live")
	return s
}

func (s *server) sip(t testing.TB) string { return fmt.Sprint("127.0.0.1:", s.info(t).Ports["sip"]) }

// offer returns the server's path for a session that the API sets up.
func (s *server) offer(t testing.TB, origin, path string, attributes ...string) string {
	t.Helper()
	answer, err := admin.Client{Address: s.admin}.Offer(t.Context(), "live", "msrp", msrptest.Offer(origin, 1, path, attributes...))
	if err != nil {
		t.Fatal(err)
	}
	return msrptest.Path(t, answer)
}

// startCaptions starts "wmbridge captions", with input to read.
func startCaptions(t *testing.T, input string, args ...string) *process {
	p := newProcess(t, binary, append([]string{"captions"}, args...)...)
	p.Stdin, p.Env = strings.NewReader(input), append(os.Environ(), "WMBRIDGE_CAPTIONS_PASSWORD=secret")
	return p.start(t)
}

func TestCaptionsJoinsAPointBySIPAndByTheAPI(t *testing.T) {
	parallel(t)
	cert, key, _ := testkit.Certificate(t)
	s := serveText(t, fmt.Sprintf("listen: {msrp: 0, msrps: 0, sip: 0}\ntls: {cert: %q, key: %q}\n", cert, key)+steno+
		"points: {live: {transcode: {engine: ffmpeg, when: on_demand}}}")
	url := "sip:live@" + s.sip(t)
	readers := []*process{
		startCaptions(t, "", url), startCaptions(t, "", "--tls", "--ca", cert, url+";transport=tcp"), startCaptions(t, "", "http://"+s.admin+"/api/points/live"),
	}
	s.awaitPlayers(t, "live", len(readers))
	if p := s.point(t, "live"); p.PlayerCounts["msrp"] != len(readers) || p.Transcode.Running {
		t.Errorf("the players are %v, and the transcode runs: %v", p.PlayerCounts, p.Transcode.Running)
	}
	_, metrics := s.get(t, "/metrics")
	requireText(t, string(metrics), `players{point="live",protocol="msrp"} 3`)

	long := strings.Repeat("é", 2000)
	if p := startCaptions(t, "Grüß Gott\n\n"+long+"\nlast", "--send-only", "--user", "steno", url); p.wait(t) != nil {
		t.Fatal("sending has failed")
	}
	for _, p := range readers {
		p.log.Await(t, "Grüß Gott\n"+long+"\nlast\n")
	}
	for want, args := range map[string][]string{
		`line 1 was refused: 403 user "steno" may not announce`:    {"--user", "steno", url},
		"line 1 was refused: 403 point \"live\": it has no speech": {"http://" + s.admin + "/api/points/live"},
		"it takes a login to caption":                              {url},
		"check the name and the password":                          {"--user", "stranger", url},
		"SIP 404":                                                  {"--user", "steno", "sip:other@" + s.sip(t)},
		"certificate":                                              {"--tls", "--user", "steno", url},
		"the URL must be":                                          {"rtsp://127.0.0.1/live"},
	} {
		p := startCaptions(t, "/say hello\n", append(args, "--send-only")...)
		if p.wait(t) == nil {
			t.Errorf("captions %q has succeeded", args)
		}
		requireText(t, p.log.String(), want)
	}

	if err := readers[0].interrupt(t); err != nil {
		t.Errorf("Ctrl-C gives %v", err)
	}
	s.awaitPlayers(t, "live", 2)
	for _, player := range s.point(t, "live").Players {
		if status := s.delete(t, "/api/points/live/players?address="+player.Address); status != http.StatusNoContent {
			t.Errorf("disconnecting gives %d", status)
		}
	}
	if readers[1].wait(t) == nil || readers[2].wait(t) == nil {
		t.Error("a client that was disconnected has not failed")
	}
}

func TestAnMSRPSessionOutlastsAReloadAndEndsWithItsPoint(t *testing.T) {
	parallel(t)
	s := serve(t, "reload_on_change: false\n"+msrpPorts+msrpPoint)
	peer := msrptest.Dial(t, s.offer(t, "a", msrptest.URI)).Touch("200")
	peer.Expect(peer.Send("early"), `403 point "live": no encoder is sending`)
	if status := s.post(t, "/api/points/live/msrp", `{"sdp": "v=0"}`); status != http.StatusBadRequest {
		t.Errorf("an offer of nothing gives %d", status)
	}
	if out, err := s.reload(t, msrpPorts+"points: {live: {transcode: {when: never}, linger: 1s}}"); err != nil {
		t.Fatal(out)
	}
	stop := s.loop(t, clip(t), "live")
	peer.Expect(peer.Send("hello"), "200")
	peer.Take("hello")
	stop()
	if out, err := s.reload(t, msrpPorts+"points: {other: {transcode: {when: never}}}"); err != nil {
		t.Fatal(out)
	}
	peer.ExpectClosed()
	if out, err := s.reload(t, msrpPorts+"allow: {play: [192.0.2.0/24]}\n"+msrpPoint); err != nil {
		t.Fatal(out)
	}
	msrptest.Dial(t, s.offer(t, "b", msrptest.URI)).Touch("403 the address 127.0.0.1 is not in allow.play")
}

func TestAnMSRPMessageIsSpoken(t *testing.T) {
	parallel(t)
	needsSpeech(t)
	s := serveNative(t, msrpPorts+announcing)
	s.loop(t, clip(t), "live")
	peer := msrptest.Dial(t, s.offer(t, "a", msrptest.URI))
	peer.Expect(peer.Send("/say good morning"), "200")
	peer.Take("good morning") // An announcement gets its cue as it is spoken.
	_, list := s.get(t, "/api/points/live/say")
	requireText(t, string(list), "good morning")
}

// scriptedCaptions runs "wmbridge captions" against a peer of the test's.
func scriptedCaptions(t *testing.T, input string) (*process, *msrptest.Peer) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	defer time.AfterFunc(time.Minute, func() { l.Close() }).Stop()
	path := fmt.Sprintf("msrp://%s/scripted;tcp", l.Addr())
	api := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(admin.Description{SDP: msrptest.Offer("server", 1, path)})
	}))
	defer api.Close()
	p := startCaptions(t, input, api.URL+"/api/points/live")
	conn, err := l.Accept()
	if err != nil {
		t.Fatal(err)
	}
	peer := msrptest.New(t, conn, "")
	peer.To, peer.From = peer.Take("").Field["From-Path"], path
	return p, peer
}

func TestCaptionsPrintsNoControlCharacterOfAServers(t *testing.T) {
	parallel(t)
	p, peer := scriptedCaptions(t, "hello\n")
	peer.Answer(peer.Next(), "403 no\x1b[2J")
	peer.Expect(peer.Send("a\x1b]0;b\x07c\u009bd\r\ne\x9bf"), "200")
	p.log.Await(t, "a ]0;b c d  ef\n")
	p.log.Await(t, "line 1 was refused: 403 no [2J\n")
}

// BenchmarkCueTo500MSRPSessions times a caption from before its POST until the last of
// 500 connections has read it. Checking and answering it come after. The target is 100 ms.
func BenchmarkCueTo500MSRPSessions(b *testing.B) {
	s := serveText(b, msrpPorts+msrpPoint)
	peers := make([]*msrptest.Peer, 500)
	for i := range peers {
		peers[i] = msrptest.Dial(b, s.offer(b, fmt.Sprint(i), msrptest.URI)).Touch("200")
	}
	var times []time.Duration
	for b.Loop() {
		text, start := fmt.Sprint("This is cue number ", len(times)), time.Now()
		res, err := http.Post("http://"+s.admin+"/api/points/live/captions", "application/json", strings.NewReader(`{"text": "`+text+`"}`))
		if err != nil {
			b.Fatal(err)
		}
		res.Body.Close()
		for _, peer := range peers {
			_ = peer.SetDeadline(time.Now().Add(time.Minute))
			peer.Wait()
		}
		times = append(times, time.Since(start))
		for _, peer := range peers {
			peer.Take(text)
		}
	}
	slices.Sort(times)
	for name, at := range map[string]int{"median-ms": len(times) / 2, "p99-ms": len(times) * 99 / 100, "worst-ms": len(times) - 1} {
		b.ReportMetric(times[at].Seconds()*1000, name)
	}
}
