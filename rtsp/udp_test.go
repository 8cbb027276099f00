package rtsp

import (
	"bytes"
	"net"
	"net/netip"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func listenUDP(t *testing.T) (*net.UDPConn, netip.AddrPort) {
	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	return socket, netip.MustParseAddrPort(socket.LocalAddr().String())
}

func TestEachPacketArrivesAsItsOwnDatagramHoweverTheyAreWritten(t *testing.T) {
	from := must(newPorts(listenPair(t)))
	defer from.close()
	rtp, rtpPort := listenUDP(t)
	rtcp, rtcpPort := listenUDP(t)
	buf := make([]byte, 1<<16)
	rapid.Check(t, func(t *rapid.T) {
		var framed []byte
		for i := range rapid.IntRange(1, 80).Draw(t, "packets") {
			size := rapid.SampledFrom([]int{12, 500, 1392, 1392, 1392}).Draw(t, "size")
			channel := rapid.SampledFrom([]uint8{0, 0, 0, 1}).Draw(t, "channel")
			framed = append(appendFrameHeader(framed, channel, size), bytes.Repeat([]byte{byte(i)}, size)...)
		}
		u := overUDP(from, []*sender{{ports: [2]netip.AddrPort{rtpPort, rtcpPort}}})
		if rapid.Bool().Draw(t, "one by one, as when the socket is full") {
			for rest := framed; len(rest) > 0; {
				channel, packet, after := cutFrame(rest)
				if rest = after; u.channels[channel].send(packet) != nil {
					t.Fatal("a packet is not sent")
				}
			}
		} else if !u.Offer(framed) {
			if err := u.flush(); err != nil {
				t.Fatal(err)
			}
		}
		for len(framed) > 0 {
			channel, want, rest := cutFrame(framed)
			socket := []*net.UDPConn{rtp, rtcp}[channel]
			_ = socket.SetReadDeadline(time.Now().Add(10 * time.Second))
			if n, err := socket.Read(buf); err != nil || !bytes.Equal(buf[:n], want) {
				t.Fatalf("for packet %d of %d bytes, got %d bytes and %v", want[0], len(want), n, err)
			}
			framed = rest
		}
	})
}
