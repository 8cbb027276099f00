package rtpport

import (
	"net"
	"net/netip"
	"strings"
	"testing"
)

var loopback = netip.MustParseAddr("127.0.0.1")

func portOf(c *net.UDPConn) int { return int(netip.MustParseAddrPort(c.LocalAddr().String()).Port()) }

func TestRTPGetsAnEvenPortAndRTCPTheNext(t *testing.T) {
	for _, listen := range []func() (rtp, rtcp *net.UDPConn, err error){
		func() (rtp, rtcp *net.UDPConn, err error) { return Listen("127.0.0.1", 0) },
		func() (rtp, rtcp *net.UDPConn, err error) { return ListenInRange(loopback, 0, 0) },
	} {
		for range 20 { // the system chooses an odd port about half of the time
			rtp, rtcp, err := listen()
			if err != nil {
				t.Fatal(err)
			}
			if portOf(rtp)%2 != 0 || portOf(rtcp) != portOf(rtp)+1 {
				t.Errorf("the ports are %d and %d", portOf(rtp), portOf(rtcp))
			}
			rtp.Close()
			rtcp.Close()
		}
	}
}

func TestAPairIsOpenedWholeOrNotAtAll(t *testing.T) {
	rtp, rtcp, err := Listen("127.0.0.1", 0)
	if err != nil {
		t.Fatal(err)
	}
	port := portOf(rtp)
	rtp.Close()
	if _, _, err := Listen("127.0.0.1", port); err == nil {
		t.Error("a pair was opened whose RTCP port is taken")
	}
	if _, _, err := ListenInRange(loopback, port, port+1); err == nil || !strings.Contains(err.Error(), "no free pair") {
		t.Errorf("a range with no free pair gave %v", err)
	}
	rtcp.Close()

	// The failures have left the RTP port free, and this range holds no other whole pair.
	if rtp, rtcp, err = ListenInRange(loopback, port-1, port+2); err != nil {
		t.Fatal(err)
	}
	defer rtp.Close()
	defer rtcp.Close()
	if portOf(rtp) != port {
		t.Errorf("the RTP port is %d, want %d", portOf(rtp), port)
	}
}
