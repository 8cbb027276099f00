package rtsp

import (
	"net"
	"time"
)

const (
	// UDP has no flow control, and the cached frames are more than a player's
	// socket may hold. So they go out at about 100 Mb/s.
	udpBurst = 32 << 10
	udpPause = 2500 * time.Microsecond
)

// overTCP returns a function that sends framed packets in one write, which can't
// be split by a response on the same connection.
func overTCP(conn net.Conn) func([]byte) error {
	return func(framed []byte) error {
		if err := conn.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
			return err
		}
		_, err := conn.Write(framed)
		return err
	}
}

func portOf(socket *net.UDPConn) int {
	address, _ := socket.LocalAddr().(*net.UDPAddr) // it has no other kind
	return address.Port
}

// overUDP returns a function that sends each framed packet as a datagram, to the
// port of the sender that its channel belongs to.
func overUDP(rtp, rtcp *net.UDPConn, senders []*sender) func([]byte) error {
	sockets := [2]*net.UDPConn{rtp, rtcp}
	burst, paused := 0, time.Now()
	return func(framed []byte) error {
		if time.Since(paused) > udpPause {
			burst, paused = 0, time.Now()
		}
		for len(framed) > 0 {
			if burst > udpBurst {
				time.Sleep(udpPause)
				burst, paused = 0, time.Now()
			}
			channel, packet, rest := cutFrame(framed)
			if _, err := sockets[channel%2].WriteToUDPAddrPort(packet, senders[channel/2].ports[channel%2]); err != nil {
				return err
			}
			framed, burst = rest, burst+len(packet)
		}
		return nil
	}
}
