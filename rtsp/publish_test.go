package rtsp

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// recordAfter accepts a stream, and then takes nothing of it for a time.
func recordAfter(l net.Listener, stall time.Duration) {
	conn := must(l.Accept())
	defer conn.Close()
	in := bufio.NewReader(conn)
	for req := (base.Request{}); req.Method != base.Record && req.Unmarshal(in) == nil; {
		fmt.Fprintf(conn, "RTSP/1.0 200 OK\r\nCSeq: %s\r\nSession: 1\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n\r\n", req.Header["CSeq"][0])
	}
	time.Sleep(stall)
	_, _ = io.Copy(io.Discard, in) // until the publisher hangs up
}

func TestATargetMayTakeNothingForTenSecondsOr8192Packets(t *testing.T) {
	for _, c := range []struct {
		stall   time.Duration
		waiting int // behind the one that is being written
		want    string
	}{
		{10*time.Second - time.Millisecond, 0, "<nil>"}, {10*time.Second + time.Millisecond, 0, "timeout"},
		{time.Second, 8192, "<nil>"}, {time.Second, 8193, "queue is full"},
	} {
		synctest.Test(t, func(t *testing.T) {
			stream, l := bridge.NewStream(nil), testkit.NewPipes()
			stream.SetFormat(&bridge.Format{Tracks: []bridge.Track{audioTrack}})
			go recordAfter(l, c.stall)
			go func() {
				for i := range 1 + c.waiting {
					synctest.Wait()
					stream.Publish(&bridge.Packet{Track: audioTrack.ID, Time: time.Duration(i), Data: []byte{1}})
				}
				time.Sleep(11 * time.Second)
				stream.End()
			}()
			dial := func(context.Context, string, string) (net.Conn, error) { return l.Dial(), nil }
			if err := publish(t.Context(), dial, "rtsp://127.0.0.1/live", stream, PublishOptions{}); !strings.Contains(fmt.Sprint(err), c.want) {
				t.Errorf("%d packets that wait for %v: got %v, want %s", c.waiting, c.stall, err, c.want)
			}
			time.Sleep(time.Minute) // the others end
		})
	}
}
