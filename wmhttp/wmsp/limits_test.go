package wmsp_test

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

func TestARequestsBodyHas64KiB(t *testing.T) {
	s := newStation(t, usualHeader())
	for size, status := range map[int]int{64 << 10: 200, 64<<10 + 1: 413} {
		equal(t, "status", s.send(postText(strings.Repeat("x", size), "Content-Type: application/x-wms-getcontentinfo")).status, status)
	}
}

func TestPipelinedRequestsAreTakenUpToEachLimit(t *testing.T) {
	sized := func(size int) string { return optionsText("X: " + strings.Repeat("x", size-len(optionsText("X: ")))) }
	for _, c := range []struct {
		name, requests string
		delay          time.Duration // of the last byte
		statuses       int
		last           int
	}{
		{"largest", sized(64 << 10), 0, 1, 200},
		{"too large", sized(64<<10 + 1), 0, 1, 431},
		{"slowest", optionsText(), 10*time.Second - time.Millisecond, 1, 200},
		{"too slow", optionsText(), 10*time.Second + time.Millisecond, 1, 408},
		{"most", strings.Repeat(optionsText(), 64), 0, 64, 200},
		{"too many", strings.Repeat(optionsText(), 65), 0, 65, 429},
	} {
		bubble(t, c.name, func(t *testing.T) {
			s := offlineStation(t, usualHeader(), nil)
			a := s.get(newPlayer, playToken, bothStreams, pipelined)
			go func(conn io.Writer) { // The server may not read it all.
				_, _ = io.WriteString(conn, c.requests[:len(c.requests)-1])
				time.Sleep(c.delay)
				_, _ = io.WriteString(conn, "\n")
			}(a.conn)
			defer time.AfterFunc(11*time.Second, s.stream.End).Stop()
			a.rest()
			for range c.statuses {
				a = a.following()
			}
			equal(t, "status", a.status, c.last)
			time.Sleep(time.Second)
		})
	}
}

func TestAFilesPacketHasAtMost65527Bytes(t *testing.T) {
	for size, status := range map[int]int{65527: 200, 65528: 415} {
		h := usualHeader().AsBroadcast()
		h.File.PacketSize = size
		file, err := h.MarshalBinary()
		check(t, err)
		equal(t, "status", fileStation(t, append(file, make([]byte, size)...), wmsp.ServerOptions{}).listen().get(newPlayer).status, status)
	}
}

func TestOneAddressCannotPushOutTheIdleSessionOfAnother(t *testing.T) {
	bubble(t, "", func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		a := s.get(newPlayer)
		a.rest()
		for range 4096 + 1 {
			s.describe("") // from an address that is not the station's host
		}
		equal(t, "status", s.send(postText("", a.session(), keepAliveToken)).status, 200)
	})
}
