package sipua

import (
	"bufio"
	"io"
	"net"
	"testing"
	"testing/synctest"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
)

func TestPeersThatReadNoAnswersHoldUpNobodyElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newEndpoint(func(req *sip.Request, _ Flow) *sip.Response { return Reply(req, sip.StatusOK) })
		defer e.Close()
		var last net.Conn
		for range maxHandlers + 1 {
			near, far := net.Pipe()
			defer near.Close()
			e.running.Go(func() { _ = e.readStream(ctrlconn.New(far), nil) })
			if _, err := io.WriteString(near, testRequest("192.0.2.1", nil).String()); err != nil {
				t.Fatal(err)
			}
			synctest.Wait()
			last = near
		}
		m, err := readMessage(bufio.NewReader(last))
		if res, ok := m.(*sip.Response); !ok || res.StatusCode != sip.StatusOK {
			t.Errorf("the last gets %v and %v", m, err)
		}
	})
}
