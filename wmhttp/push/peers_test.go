package push

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestCurlLogsInAndPushes(t *testing.T) {
	for _, method := range []string{"--digest", "--basic"} {
		t.Run(method, func(t *testing.T) {
			r := newRig(t, guarded())
			frames := r.watch("live")
			jar, body := filepath.Join(t.TempDir(), "cookies"), filepath.Join(t.TempDir(), "body")
			must(t, os.WriteFile(body, []byte(headerPacket+data(0, "a")+data(1, "b")+lastEnd), 0o600))
			for _, step := range [][2]string{{setupType, "AutoDestroy: 1\r\n"}, {startType, "@" + body}} {
				status := testkit.Run(t, "curl", "-q", "-sS", "--noproxy", "*", method, "-u", "encoder:secret", "-A", "WMEncoder/9.0",
					"-b", jar, "-c", jar, "-H", "Content-Type: "+step[0], "--data-binary", step[1], "-w", "%{http_code}", r.url("live"))
				if string(status) != "204" {
					t.Fatalf("%s got %q", step[0], status)
				}
			}
			expectFrames(t, frames, "a", "b")
			if !slices.Equal(r.released(), []bool{true}) {
				t.Errorf("released %v", r.released())
			}
		})
	}
}

// startTinyproxy returns the URL of a proxy that wants a login.
func startTinyproxy(t *testing.T) *url.URL {
	tool := testkit.Tool(t, "tinyproxy")
	// It can't listen on port 0, so it gets one that was free just now.
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	address := l.Addr().(*net.TCPAddr)
	l.Close()
	config := filepath.Join(t.TempDir(), "tinyproxy.conf")
	must(t, os.WriteFile(config, fmt.Appendf(nil, "Listen 127.0.0.1\nPort %d\nTimeout 60\nBasicAuth gate keeper\n", address.Port), 0o600))
	log := testkit.NewLog(t)
	cmd := exec.CommandContext(t.Context(), tool, "-d", "-c", config)
	cmd.Stdout, cmd.Stderr = log, log
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	log.Await(t, "Accepting connections")
	return &url.URL{Scheme: "http", Host: address.String(), User: url.UserPassword("gate", "keeper")}
}

func TestClientPushesThroughTinyproxy(t *testing.T) {
	proxy := startTinyproxy(t)
	for _, size := range []int64{0, 700} {
		r := newRig(t, guarded())
		frames := r.watch("live")
		var want []string
		must(t, pushing(t, r.url("live"), ClientOptions{Username: "encoder", Password: "secret", Proxy: proxy, RequestSize: size}, func(c *Client) error {
			err := headerOnly(c)
			for n := range 100 {
				want = append(want, fmt.Sprint("frame ", n))
				err = errors.Join(err, c.WritePacket(paddedPacket(n, want[n])))
			}
			return err
		})())
		expectFrames(t, frames, want...)
		if len(r.released()) != 1 || r.failed() != "" {
			t.Errorf("released %v, with the failures %q", r.released(), r.failed())
		}
	}
}

func TestRefusalOfAShortPushComesThroughTinyproxy(t *testing.T) {
	r := newRig(t, ServerOptions{})
	err := pushing(t, r.url("live"), ClientOptions{Proxy: startTinyproxy(t)}, func(c *Client) error {
		r.point("live").Close()
		return headerOnly(c)
	})()
	expectError(t, err, "503", "was closed")
}

func TestRealFilesArriveWholeAcrossManyRequests(t *testing.T) {
	for _, name := range []string{"mswin-house.wma", "mswin-smooth.wmv", "wpf-bee.wmv", "moon-timecode-short-wmv9src.wmv"} {
		t.Run(name, func(t *testing.T) {
			file, err := asf.NewReader(bytes.NewReader(testkit.ReadShared(t, "asf/"+name)))
			must(t, err)
			r := newRig(t, ServerOptions{})
			frames := r.watch("live")
			c, err := Dial(testkit.Context(t), r.url("live"), ClientOptions{RequestSize: 1})
			must(t, err)
			defer c.Close()
			must(t, c.WriteHeader(file.RawHeader()))
			demuxer := asf.NewDemuxer(file.Header())
			var want []string
			for {
				packet, err := file.ReadPacket()
				if errors.Is(err, io.EOF) {
					break
				}
				must(t, err)
				must(t, c.WritePacket(packet))
				whole, err := demuxer.Demux(nil, packet)
				must(t, err)
				for _, f := range whole {
					want = append(want, string(f.Data))
				}
			}
			must(t, c.Close())
			expectFrames(t, frames, want...)
		})
	}
}
