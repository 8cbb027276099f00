package rtsp

import (
	"net"
	"net/netip"
	"time"

	"github.com/wmbridge/wmbridge/internal/scratch"
)

const (
	// UDP has no flow control, and the cached frames are more than a player's
	// socket may hold. So they go out at about 100 Mb/s.
	udpBurst = 32 << 10
	udpPause = 2500 * time.Microsecond
	// maxSegments is the most datagrams that any kernel cuts one write into.
	maxSegments = 64
)

func portOf(socket *net.UDPConn) int {
	address, _ := socket.LocalAddr().(*net.UDPAddr) // it has no other kind
	return address.Port
}

// udpSender sends one player's framed packets as datagrams.
type udpSender struct {
	sockets [2]*net.UDPConn // RTP, RTCP
	senders []*sender
	segment segmenter
	// single is set where the system can't cut a write into datagrams.
	single bool

	burst  int // bytes since the last pause
	paused time.Time
}

// overUDP returns a function that sends each framed packet as a datagram, to the
// port of the sender that its channel belongs to.
func overUDP(rtp, rtcp *net.UDPConn, senders []*sender) func([]byte) error {
	return (&udpSender{sockets: [2]*net.UDPConn{rtp, rtcp}, senders: senders, single: !canSegment(rtp)}).send
}

func (u *udpSender) send(framed []byte) error {
	if now := time.Now(); now.Sub(u.paused) > udpPause {
		u.burst, u.paused = 0, now
	}
	for len(framed) > 0 {
		if u.burst > udpBurst {
			time.Sleep(udpPause)
			u.burst, u.paused = 0, time.Now()
		}
		channel, packet, rest := cutFrame(framed)
		socket, to := u.sockets[channel%2], u.senders[channel/2].ports[channel%2]
		if run := leadingRun(framed); !u.single && len(run) > len(framed)-len(rest) {
			// A route may refuse it, such as for a small MTU. Then nothing has gone.
			if u.single = u.sendRun(socket, to, run, len(packet)) != nil; u.single {
				continue
			}
			rest = framed[len(run):]
		} else if _, err := socket.WriteToUDPAddrPort(packet, to); err != nil {
			return err
		}
		framed, u.burst = rest, u.burst+len(framed)-len(rest)
	}
	return nil
}

// leadingRun returns the packets at the start of framed that can go in one write:
// those of one channel and size, and a shorter one behind them. The fragments of a
// frame are such a run.
func leadingRun(framed []byte) []byte {
	channel, first, rest := cutFrame(framed)
	for n := 1; len(rest) > 0 && n < maxSegments && len(framed)-len(rest) < udpBurst; n++ {
		c, packet, after := cutFrame(rest)
		if c != channel || len(packet) > len(first) {
			break
		}
		if rest = after; len(packet) < len(first) {
			break
		}
	}
	return framed[:len(framed)-len(rest)]
}

// sendRun takes a run through the network stack once, where each packet would
// otherwise pay for that.
func (u *udpSender) sendRun(socket *net.UDPConn, to netip.AddrPort, run []byte, size int) error {
	buf := scratch.Get()
	defer buf.Put()
	for len(run) > 0 {
		var packet []byte
		_, packet, run = cutFrame(run)
		buf.B = append(buf.B, packet...)
	}
	_, _, err := socket.WriteMsgUDPAddrPort(buf.B, u.segment.every(size), to)
	return err
}
