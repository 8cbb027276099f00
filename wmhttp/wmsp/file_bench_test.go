package wmsp_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

type unclosed struct{ *bytes.Reader }

func (unclosed) Close() error { return nil }

// BenchmarkPlayFile plays whole files with no pauses. Its B/op must not grow with
// their size.
func BenchmarkPlayFile(b *testing.B) {
	for _, megabytes := range []int{1, 100} {
		b.Run(fmt.Sprintf("%dMB", megabytes), func(b *testing.B) {
			var file bytes.Buffer
			h := usualHeader().AsBroadcast()
			h.File.PacketSize = 8000
			w, err := asf.NewWriter(&file, h)
			check(b, err)
			for at, data := time.Duration(0), make([]byte, 7900); file.Len() < megabytes<<20; at += time.Millisecond {
				check(b, w.WriteFrame(asf.Frame{Stream: 2, Time: at, Key: true, Data: data}))
			}
			server := wmsp.NewServer(wmsp.ServerOptions{
				MaxSpeed: 1e6,
				Open:     func(context.Context, string) (*bridge.Stream, error) { return nil, bridge.ErrNoPoint },
				OpenFile: func(string, bridge.Peer) (bridge.File, error) { return unclosed{bytes.NewReader(file.Bytes())}, nil },
			})
			defer server.Close()
			web := httptest.NewServer(server)
			defer web.Close()
			b.ReportAllocs()
			b.SetBytes(int64(file.Len()))
			for b.Loop() {
				conn, err := net.Dial("tcp", web.Listener.Addr().String())
				check(b, err)
				_, err = io.WriteString(conn, requestText(newPlayer, playToken, bothStreams, "Pragma: Speed=1000000"))
				check(b, err)
				n, err := io.Copy(io.Discard, conn)
				check(b, err)
				check(b, conn.Close())
				equal(b, "the whole file came", n > int64(file.Len())*99/100, true)
			}
		})
	}
}
