package e2e

import (
	"bufio"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"os"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// cost is what a process has spent.
type cost struct{ ticks, writes float64 }

func costOf(b *testing.B, p *process) cost {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.Process.Pid))
	calls, err2 := os.ReadFile(fmt.Sprintf("/proc/%d/io", p.Process.Pid))
	if err != nil || err2 != nil {
		b.Skip("this system has no /proc")
	}
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	return cost{number(fields[11]) + number(fields[12]), number(string(regexp.MustCompile(`syscw: (\d+)`).FindSubmatch(calls)[1]))}
}

// barePlayer starts a stream, and leaves it to be read.
func barePlayer(b *testing.B, address string, quickTime bool) (media io.Reader, hangUp func()) {
	dial := func() net.Conn {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			b.Fatal(err)
		}
		b.Cleanup(func() { conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		return conn
	}
	get := dial()
	post, in := get, textproto.NewReader(bufio.NewReaderSize(get, 64<<10))
	answer := func() textproto.MIMEHeader {
		status, _ := in.ReadLine()
		header, err := in.ReadMIMEHeader()
		if err != nil || !strings.Contains(status, " 200 ") {
			b.Fatal(status, err)
		}
		return header
	}
	if cookie := rand.Text(); quickTime {
		fmt.Fprintf(get, "GET /live HTTP/1.0\r\nx-sessioncookie: %s\r\n\r\n", cookie)
		answer()
		post = dial()
		fmt.Fprintf(post, "POST /live HTTP/1.0\r\nx-sessioncookie: %s\r\nContent-Length: 32767\r\n\r\n", cookie)
	}
	ask := func(method, path, header string) textproto.MIMEHeader {
		text := fmt.Sprintf("%s rtsp://%s%s RTSP/1.0\r\nCSeq: 1\r\n%s\r\n\r\n", method, address, path, header)
		if quickTime {
			text = base64.StdEncoding.EncodeToString([]byte(text))
		}
		fmt.Fprint(post, text)
		return answer()
	}
	session, _, _ := strings.Cut(ask("SETUP", "/live/trackID=0", "Transport: RTP/AVP/TCP;unicast;interleaved=0-1").Get("Session"), ";")
	ask("SETUP", "/live/trackID=1", "Transport: RTP/AVP/TCP;unicast;interleaved=2-3\r\nSession: "+session)
	ask("PLAY", "/live", "Session: "+session)
	return in.R, func() { post.Close(); get.Close() }
}

// BenchmarkTunnelledPlayer compares the server's CPU for each byte that it sends to
// players of each kind, who take turns. Its engines are other processes.
func BenchmarkTunnelledPlayer(b *testing.B) {
	const players, period, ticksPerSecond, target = 200, 4 * time.Second, 100, 1.5
	s := serveNative(b, "point_defaults: {transcode: {engine: ffmpeg, when: always}}")
	s.loop(b, testkit.Make(b, "-f lavfi -i testsrc2=s=640x480:r=30:d=4 -f lavfi -i sine=d=4 -c:v wmv2 -b:v 2M -c:a wmav2 -f asf"), "live")
	local := startTunnel(b, nil, "http://"+s.http)
	kinds := []struct {
		name, address        string
		server, relay, bytes float64
		writes               float64
	}{{name: "direct", address: s.rtsp}, {name: "longlived", address: local.address}, {name: "quicktime", address: s.http}}
	for b.Loop() {
		for i := range kinds {
			k := &kinds[i]
			var received atomic.Int64
			var wg sync.WaitGroup
			var hangUps []func()
			for range players {
				media, hangUp := barePlayer(b, k.address, k.name == "quicktime")
				hangUps = append(hangUps, hangUp)
				wg.Go(func() {
					for buffer := make([]byte, 64<<10); ; {
						n, err := media.Read(buffer)
						if received.Add(int64(n)); err != nil {
							return
						}
					}
				})
			}
			time.Sleep(time.Second) // for the cached frames
			server, relay, bytes := costOf(b, s.process), costOf(b, local.process), received.Load()
			time.Sleep(period)
			after := costOf(b, s.process)
			k.server, k.writes = k.server+after.ticks-server.ticks, k.writes+after.writes-server.writes
			k.relay, k.bytes = k.relay+costOf(b, local.process).ticks-relay.ticks, k.bytes+float64(received.Load()-bytes)
			s.awaitPlayers(b, "live", players) // none was dropped
			for _, hangUp := range hangUps {
				hangUp()
			}
			wg.Wait()
			s.awaitPlayers(b, "live", 0)
		}
	}
	perGB := func(ticks, bytes float64) float64 { return ticks / ticksPerSecond / (bytes / 1e9) }
	direct := kinds[0]
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(direct.bytes*8/1e6/players/period.Seconds()/float64(b.N), "Mb/s")
	b.ReportMetric(perGB(direct.server, direct.bytes), "direct-s/GB")
	b.ReportMetric(perGB(kinds[1].relay, kinds[1].bytes), "command-s/GB")
	for _, k := range kinds[1:] {
		ratio := perGB(k.server, k.bytes) / perGB(direct.server, direct.bytes)
		b.ReportMetric(ratio, k.name+"-cpu-ratio")
		b.ReportMetric(k.writes/k.bytes/(direct.writes/direct.bytes), k.name+"-writes-ratio")
		if ratio > target {
			b.Errorf("a %s player costs %.2f times a direct one, and the target is %v", k.name, ratio, target)
		}
	}
}
