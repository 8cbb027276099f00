package forward

import (
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

// serveTLS returns a server that is trusted as 127.0.0.1. The system's roots are read
// once, and every server of httptest has the same certificate.
func serveTLS(t *testing.T, h http.Handler) *httptest.Server {
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		t.Skip("SSL_CERT_FILE has no effect here")
	}
	web := httptest.NewTLSServer(h)
	t.Cleanup(web.Close)
	t.Setenv("SSL_CERT_FILE", testkit.WriteFile(t, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: web.Certificate().Raw})))
	return web
}

func wantRefusedUnderAnotherName(t *testing.T, stream *bridge.Stream, url string) {
	t.Helper()
	f := forward(t, stream, strings.Replace(url, "127.0.0.1", "localhost", 1))
	defer f.Close()
	testkit.Eventually(t, "it fails", func() bool { return f.Status().State == Down })
	if err := f.Status().Err; !strings.Contains(err.Error(), "certificate") {
		t.Errorf("the error is %v", err)
	}
}

func TestPushInsideTLS(t *testing.T) {
	e := newEdge(t)
	url, stream := serveTLS(t, e).URL+"/live", play(t, testkit.WriteFile(t, "clip.wmv", demo.Clip))
	wantRefusedUnderAnotherName(t, stream, url)
	forward(t, stream, url)
	e.wantClip(t)
}

// terminateTLS passes each connection on to an address, and returns its own.
func terminateTLS(t *testing.T, config *tls.Config, to string) string {
	l, err := tls.Listen("tcp", "127.0.0.1:0", config)
	if err != nil {
		t.Fatal(err)
	}
	var wg sync.WaitGroup
	t.Cleanup(func() { l.Close(); wg.Wait() })
	pass := func(from, to net.Conn) {
		_, _ = io.Copy(to, from) // the peers report what they miss
		from.Close()
		to.Close()
	}
	wg.Go(func() {
		for outer, err := l.Accept(); err == nil; outer, err = l.Accept() {
			if outer.(*tls.Conn).HandshakeContext(t.Context()) != nil {
				outer.Close()
			} else if inner, err := net.Dial("tcp", to); err != nil {
				outer.Close()
			} else {
				wg.Go(func() { pass(outer, inner) })
				wg.Go(func() { pass(inner, outer) })
			}
		}
	})
	return l.Addr().String()
}

func TestFFmpegBehindTLSGetsPlainRTP(t *testing.T) {
	testkit.Tool(t, "ffmpeg")
	l, err := net.Listen("tcp", "127.0.0.1:0") // FFmpeg can't listen on port 0
	check(t, err)
	l.Close()
	url := "rtsps://" + terminateTLS(t, serveTLS(t, nil).TLS, l.Addr().String()) + "/there"
	stream, block := bridge.NewStream(nil), strings.Repeat("0123456789", 16)
	stream.SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: bridge.Audio, Codec: "pcm_mulaw", SampleRate: 8000, Channels: 1}}})
	var wg sync.WaitGroup
	t.Cleanup(wg.Wait)
	wg.Go(func() {
		for at := time.Duration(0); t.Context().Err() == nil; at += 20 * time.Millisecond {
			stream.Publish(&bridge.Packet{Track: 1, Time: at, Key: true, Data: []byte(block)})
			sleep.For(t.Context(), 20*time.Millisecond)
		}
	})
	wantRefusedUnderAnotherName(t, stream, url)
	forward(t, stream, url)
	got := testkit.Run(t, "ffmpeg", "-v", "error", "-analyzeduration", "1", "-rtsp_flags", "listen", "-i", fmt.Sprintf("rtsp://%s/there", l.Addr()),
		"-c", "copy", "-frames:a", "10", "-f", "mulaw", "-")
	if string(got) != strings.Repeat(block, 10) {
		t.Errorf("FFmpeg has got %q", got)
	}
}
