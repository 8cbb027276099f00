package e2e

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

const overHTTP = "-rtsp_transport http"

// tunnelCommand is a running "wmbridge tunnel".
type tunnelCommand struct {
	*process
	address string
}

func startTunnel(t testing.TB, env []string, args ...string) tunnelCommand {
	t.Helper()
	p := newProcess(t, binary, append([]string{"tunnel", "--listen", "127.0.0.1:0"}, args...)...)
	p.Env = append(os.Environ(), env...)
	p.start(t).log.Await(t, "msg=listening")
	t.Cleanup(func() {
		if err := p.interrupt(t); err != nil {
			t.Errorf("the tunnel did not shut down cleanly: %v", err)
		}
	})
	return tunnelCommand{p, regexp.MustCompile(`rtsp=(\S+)`).FindStringSubmatch(p.log.String())[1]}
}

// ask sends a request on a connection that lasts for the test, and returns the status line.
func (c tunnelCommand) ask(t *testing.T, method string) string {
	t.Helper()
	conn, err := net.Dial("tcp", c.address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	fmt.Fprintf(conn, "%s rtsp://%s/live RTSP/1.0\r\nCSeq: 1\r\n\r\n", method, c.address)
	line, _ := bufio.NewReader(conn).ReadString('\n')
	return line
}

// startTinyproxy returns the address of a proxy that takes the login gate:keeper.
func startTinyproxy(t *testing.T, more string) (string, *testkit.Log) {
	// It can't listen on port 0, so it gets one that was free just now.
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	l.Close()
	_, port, _ := net.SplitHostPort(l.Addr().String())
	file := testkit.WriteFile(t, "tinyproxy.conf", []byte("Listen 127.0.0.1\nPort "+port+"\nTimeout 120\nBasicAuth gate keeper\n"+more))
	p := newProcess(t, testkit.Tool(t, "tinyproxy"), "-d", "-c", file).start(t)
	p.log.Await(t, "Accepting connections")
	return l.Addr().String(), p.log
}

func TestPlayersPlayThroughTunnelsAndTinyproxy(t *testing.T) {
	parallel(t)
	s := serveNative(t, "users: [{name: viewer, password: secret, can: [play]}]")
	s.loop(t, clip(t), "live")
	proxy, proxyLog := startTinyproxy(t, "ConnectPort 1\n") // so it passes only HTTP
	local := startTunnel(t, []string{"WMBRIDGE_PROXY_PASSWORD=keeper"}, "--proxy", "http://gate@"+proxy, "http://"+s.http)
	longLived, quickTime := "rtsp://viewer:secret@"+local.address+"/live", "rtsp://viewer:secret@"+s.http+"/live"

	// With no option, a player asks for UDP first.
	players := []*ffmpegPlayer{watch(t, "", longLived, decoded), watch(t, overHTTP, quickTime, decoded)}
	for _, p := range players {
		p.awaitFrames(t, 20, "video", "audio")
		p.requireClean(t)
	}
	requireText(t, players[0].log.String(), "461 Unsupported Transport")
	requireText(t, proxyLog.String(), "GET http://"+s.http+"/2.0/127.0.0.1/", "POST http://"+s.http+"/2.0/127.0.0.1/")
	startGStreamer(t, strings.Replace(quickTime, "rtsp:", "rtsph:", 1), "tcp+http").awaitProgress(t)
	if joins := strings.Count(s.log.String(), "transport=TCP"); joins != 3 {
		t.Errorf("%d of 3 players joined by TCP", joins)
	}
	for input, options := range map[string]string{longLived: "", quickTime: overHTTP} {
		if p := watch(t, options, strings.Replace(input, "secret", "guess", 1), decoded); p.wait(t) == nil || !strings.Contains(p.log.String(), "401") {
			t.Errorf("a wrong password for %s was not refused with 401", input)
		}
	}

	for i, player := range s.point(t, "live").Players {
		if got := s.delete(t, "/api/points/live/players?address="+url.QueryEscape(player.Address)); got != http.StatusNoContent {
			t.Errorf("disconnecting %+v gives %d", player, got)
		}
		s.awaitPlayers(t, "live", 2-i)
	}
	for _, p := range players {
		_ = p.wait(t) // it may take that for an error
	}
}

func TestTunnelsCarryAPointsOwnFramesAsASF(t *testing.T) {
	parallel(t)
	path := shortWMV(t)
	source := watch(t, uncut, path, copied).finish(t)
	s := serve(t, "point_defaults: {transcode: {when: never}}\nusers: [{name: a, password: b, can: [play]}]")
	s.loop(t, path, "live")
	local := startTunnel(t, nil, "http://"+s.http)
	for _, p := range []*ffmpegPlayer{
		watch(t, uncut, "rtsp://a:b@"+local.address+"/live?format=asf", copied),
		watch(t, overHTTP+" "+uncut, "rtsp://a:b@"+s.http+"/live?format=asf", copied),
	} {
		got := p.awaitFrames(t, 20, "video", "audio")
		for _, kind := range []string{"video", "audio"} {
			requireRun(t, ofType(got, kind).hashes(), ofType(source, kind).hashes())
		}
	}
}

func TestAllowListSeesTheAddressThatATunnelComesFrom(t *testing.T) {
	parallel(t)
	l, err := net.Listen("tcp", "127.0.0.2:0")
	if err != nil {
		testkit.Missing(t, "all of 127.0.0.0/8 on loopback")
	}
	l.Close()
	s := serve(t, "allow: {play: [127.0.0.2]}\npoint_defaults: {transcode: {when: never}}")
	s.loop(t, shortWMV(t), "live")
	requireText(t, startTunnel(t, nil, "http://"+s.http).ask(t, "DESCRIBE"), "403")
	proxy, _ := startTinyproxy(t, "Bind 127.0.0.2\n")
	local := startTunnel(t, nil, "--proxy", "http://gate:keeper@"+proxy, "http://"+s.http)
	watch(t, uncut, "rtsp://"+local.address+"/live?format=asf", copied).awaitFrames(t, 1, "video")
	s.await(t, "live", "the player has the proxy's address", func(p admin.Point) bool {
		return len(p.Players) == 1 && strings.HasPrefix(p.Players[0].Address, "127.0.0.2:")
	})
}

// serveWithoutRTSP starts a server with listen.rtsp off.
func serveWithoutRTSP(t *testing.T, settings string) *server {
	file := testkit.WriteFile(t, "wmbridge.yaml", []byte(settings))
	return launch(t, newProcess(t, binary, "serve", "-c", file, "--http", "0", "--rtsp", "off", "--admin", "0"))
}

func TestTunnelsNeedTLSIfRTSPDoes(t *testing.T) {
	parallel(t)
	cert, key, _ := testkit.Certificate(t)
	s := serveWithoutRTSP(t, fmt.Sprintf("listen: {https: 0, rtsps: 0}\ntls: {cert: %q, key: %q}\npoint_defaults: {transcode: {when: never}}", cert, key))
	s.loop(t, shortWMV(t), "live")
	https := regexp.MustCompile(`https=(\S+)`).FindStringSubmatch(s.log.String())[1]
	for server, why := range map[string]string{"http://" + s.http: "tunnels need https", "https://" + https: "certificate"} {
		local := startTunnel(t, nil, server)
		requireText(t, local.ask(t, "OPTIONS"), "502")
		local.log.Await(t, why)
	}
	watch(t, "-rtsp_transport https "+uncut, "rtsp://"+https+"/live?format=asf", copied).awaitFrames(t, 5, "video")
	if runtime.GOOS != "linux" {
		return // SSL_CERT_FILE is not read there
	}
	proxy, proxyLog := startTinyproxy(t, "")
	local := startTunnel(t, []string{"SSL_CERT_FILE=" + cert}, "--proxy", "http://gate:keeper@"+proxy, "https://"+https)
	watch(t, uncut, "rtsp://"+local.address+"/live?format=asf", copied).awaitFrames(t, 5, "video")
	requireText(t, proxyLog.String(), "CONNECT "+https)
	for i, player := range s.point(t, "live").Players {
		s.delete(t, "/api/points/live/players?address="+url.QueryEscape(player.Address))
		s.awaitPlayers(t, "live", 1-i)
	}
}

func TestTunnelsAreOffWithRTSP(t *testing.T) {
	parallel(t)
	s := serveWithoutRTSP(t, "")
	local := startTunnel(t, nil, "http://"+s.http)
	requireText(t, local.ask(t, "OPTIONS"), "502")
	local.log.Await(t, "404 Not Found: tunnels are off")
	curlURL(t, "404", s.url("http", "live"), []string{"-H", "x-sessioncookie: abc"})
}

func TestTunnelCommandBoundsItsPlayersAndExplainsFailures(t *testing.T) {
	parallel(t)
	s := serve(t, "tunnel: {names: [media.example.org]}")
	local := startTunnel(t, nil, "--connections", "1", "http://"+s.http)
	requireText(t, local.ask(t, "OPTIONS"), "200")
	_ = local.ask(t, "OPTIONS") // a reset may overtake the 503
	local.log.Await(t, "raise --connections")

	byName := startTunnel(t, nil, "http://"+strings.Replace(s.http, "127.0.0.1", "localhost", 1))
	requireText(t, byName.ask(t, "OPTIONS"), "502")
	byName.log.Await(t, "goes by another name")
	if out, err := s.reload(t, "tunnel: {names: [localhost]}"); err != nil {
		t.Fatal(err, out)
	}
	requireText(t, byName.ask(t, "OPTIONS"), "200")

	proxy, _ := startTinyproxy(t, "")
	refused := startTunnel(t, nil, "--proxy", "http://gate:hunter2@"+proxy, "http://"+s.http)
	requireText(t, refused.ask(t, "OPTIONS"), "502")
	if refused.log.Await(t, "was answered 40"); strings.Contains(refused.log.String(), "hunter2") {
		t.Error("the log shows the proxy's password")
	}
	requireFailure(t, []string{"tunnel", "rtsp://" + s.rtsp}, "http://HOST:PORT")
	requireFailure(t, []string{"tunnel", s.url("http", "live")}, "the player's URL")
	requireFailure(t, []string{"tunnel", "--proxy", "proxy:3128", "http://" + s.http}, "--proxy takes")
	requireFailure(t, []string{"tunnel", "--listen", local.address, "http://" + s.http}, "--listen takes")
}
