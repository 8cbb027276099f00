package rtsp

import (
	"bytes"
	"net"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/bufpool"
)

// maxSegments is the most datagrams into which every kernel with UDP segmentation offload
// (GSO) splits one write.
const maxSegments = 64

func portOf(socket *net.UDPConn) int {
	address, _ := socket.LocalAddr().(*net.UDPAddr) // it has no other kind
	return address.Port
}

// udpPorts are the server's sockets for RTP and RTCP.
type udpPorts [2]*udpPort

// newPorts takes over rtp. It shares rtcp with the reader of the players' feedback.
func newPorts(rtp, rtcp *net.UDPConn) (ports udpPorts, err error) {
	if ports[1], err = newPort(rtcp); err == nil {
		ports[0], err = newSendingPort(rtp)
	}
	return ports, err
}

func (p udpPorts) close() {
	for _, port := range p {
		if port != nil {
			port.Close()
		}
	}
}

// udpSender sends one player's framed packets as datagrams, each to the port of the
// sender that its channel belongs to.
type udpSender struct {
	channels []*datagramWriter

	pace      pace
	slowUntil time.Time // when the pace returns to fullSpeed
	burst     int       // the bytes that have been sent since burstAt
	burstAt   time.Time
	rest      []byte // the unsent part of an offer
}

func overUDP(from udpPorts, senders []*sender) *udpSender {
	u := &udpSender{pace: fullSpeed}
	for _, s := range senders {
		u.channels = append(u.channels, from[0].to(s.ports[0]), from[1].to(s.ports[1]))
	}
	return u
}

// slowTo sets the pace until a deadline. What is sent later goes at fullSpeed.
func (u *udpSender) slowTo(p pace, deadline time.Time) { u.pace, u.slowUntil = p, deadline }

// send sends framed packets. It blocks for the pace, and for room in the socket.
func (u *udpSender) send(framed []byte) error {
	for framed = u.try(framed); len(framed) > 0; framed = u.try(framed) {
		if u.burst > u.pace.burst {
			time.Sleep(u.pace.duration(u.burst) - time.Since(u.burstAt))
			continue
		}
		channel, packet, rest := cutFrame(framed)
		if err := u.channels[channel].send(packet); err != nil {
			return err
		}
		framed, u.burst = rest, u.burst+len(packet)
	}
	return nil
}

// try sends what can go without waiting, and returns the rest.
func (u *udpSender) try(framed []byte) []byte {
	now := time.Now()
	if u.pace != fullSpeed && now.After(u.slowUntil) {
		u.pace = fullSpeed
	}
	if now.Sub(u.burstAt) >= u.pace.duration(u.burst) {
		u.burst, u.burstAt = 0, now
	}
	for takesOffers && len(framed) > 0 && u.burst <= u.pace.burst {
		channel, first, _ := cutFrame(framed)
		to := u.channels[channel]
		run, sent := leadingRun(framed, to.limit(), u.pace.burst), false
		if len(run) == frameHeaderSize+len(first) {
			sent = to.try(first, len(first))
		} else {
			sent = tryRun(to, run, len(first))
		}
		if !sent {
			break
		}
		framed, u.burst = framed[len(run):], u.burst+len(run)
	}
	return framed
}

// leadingRun returns the packets at the start of framed that can go in one GSO write:
// those of one channel and size, and then at most one shorter. The fragments of a frame
// are such a run. It ends with the packet that reaches maxPackets or maxBytes.
func leadingRun(framed []byte, maxPackets, maxBytes int) []byte {
	channel, first, rest := cutFrame(framed)
	for n := 1; len(rest) > 0 && n < maxPackets && len(framed)-len(rest) < maxBytes; n++ {
		c, packet, after := cutFrame(rest)
		if c != channel || len(packet) > len(first) {
			break
		}
		rest = after
		if len(packet) < len(first) {
			break
		}
	}
	return framed[:len(framed)-len(rest)]
}

// tryRun sends a run in one write, so that it passes through the network stack once and
// not once for each packet.
func tryRun(to *datagramWriter, run []byte, size int) bool {
	buf := bufpool.Get()
	defer buf.Put()
	for len(run) > 0 {
		var packet []byte
		_, packet, run = cutFrame(run)
		buf.B = append(buf.B, packet...)
	}
	return to.try(buf.B, size)
}

func (u *udpSender) offers() offerer {
	if !takesOffers {
		return nil
	}
	return u
}

func (u *udpSender) Offer(framed []byte) bool {
	rest := u.try(framed)
	if len(rest) > 0 {
		u.rest = bytes.Clone(rest)
	}
	return len(rest) == 0
}

func (u *udpSender) flush() error {
	rest := u.rest
	u.rest = nil
	return u.send(rest)
}
