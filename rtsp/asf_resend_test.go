package rtsp

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pion/rtcp"
)

// nackFor builds the RTCP packet of MS-RTSP 2.2.4, with the field E set.
func nackFor(rtxSSRC uint32, lost ...uint16) []byte {
	generic := must((&rtcp.TransportLayerNack{SenderSSRC: 7, Nacks: rtcp.NackPairsFromSequenceNumbers(lost)}).Marshal())
	generic[0] |= 0x10
	name := fmt.Sprintf("%d@WMS:7ff42e07-3c7c-4eb5-9c17-6bdd11ad90de", rtxSSRC)
	return append(must(rtcp.Marshal([]rtcp.Packet{&rtcp.ReceiverReport{SSRC: 7}, rtcp.NewCNAMESourceDescription(7, name)})), generic...)
}

func sequenceOf(packet []byte) uint16 { return binary.BigEndian.Uint16(packet[2:]) }

func receive(t *testing.T, socket *net.UDPConn) []byte {
	t.Helper()
	b := make([]byte, 2000)
	_ = socket.SetReadDeadline(time.Now().Add(time.Minute)) // the read fails too
	n, err := socket.Read(b)
	if err != nil {
		t.Fatal(err)
	}
	return b[:n]
}

// udpPlayer is a Windows Media Player that takes its media over UDP.
type udpPlayer struct {
	*wmPlayer
	media, rtx *net.UDPConn
	rtxSSRC    uint32
	rtcpPort   netip.AddrPort
}

// The answer to the SETUP of 4.4.2.
var rtxTransport = regexp.MustCompile(`^RTP/AVP/UDP;unicast;server_port=\d+-(\d+);client_port=\d+-\d+;ssrc=([0-9a-f]{8});mode=PLAY$`)

func (f *asfFixture) playOverUDP(t *testing.T, path string, extra ...string) *udpPlayer {
	p := &udpPlayer{wmPlayer: f.dial(t)}
	p.media, _ = listenUDP(t)
	p.rtx, _ = listenUDP(t)
	p.require("DESCRIBE", path)
	setup := func(control, ports string) string {
		return first(p.require("SETUP", path+control, "Transport: RTP/AVP/UDP;unicast;client_port="+ports+";ssrc=16a4ffff;mode=PLAY").Header, "Transport")
	}
	transport := setup("/rtx", fmt.Sprintf("%d-%d", portOf(p.rtx), portOf(p.rtx)+1))
	m := rtxTransport.FindStringSubmatch(transport)
	if m == nil {
		t.Fatalf("the Transport of rtx is %s", transport)
	}
	p.rtcpPort, p.rtxSSRC = netip.MustParseAddrPort("127.0.0.1:"+m[1]), uint32(must(strconv.ParseUint(m[2], 16, 32)))
	for _, control := range []string{"/stream=1", "/stream=2"} {
		port := strconv.Itoa(portOf(p.media))
		if transport := setup(control, port); !strings.Contains(transport, ";client_port="+port+";") {
			t.Fatalf("the Transport for one port is %s", transport)
		}
	}
	p.require("PLAY", path, extra...)
	return p
}

func (p *udpPlayer) sendRTCP(datagram []byte) {
	must(p.rtx.WriteToUDPAddrPort(datagram, p.rtcpPort))
}

func TestLostPacketsAreResentAsTheyWere(t *testing.T) {
	for _, path := range []string{"/live", "/talk.wmv"} {
		t.Run(path[1:], func(t *testing.T) {
			f := newASFFixture(t, nil)
			f.publish(0, 10)
			p := f.playOverUDP(t, path, "Range: x-asf-packet=0-29")
			// Each frame of video takes four RTP packets, and each of sound one.
			var packets [][]byte
			var lost []uint16
			for i := range 50 {
				packets = append(packets, receive(t, p.media))
				if i%4 == 0 {
					lost = append(lost, sequenceOf(packets[i]))
				}
			}
			p.sendRTCP(make([]byte, 9000)) // larger than any RTCP packet
			p.sendRTCP(nackFor(p.rtxSSRC, lost...))
			for i, packet := range packets {
				if i%4 == 0 {
					if packet = receive(t, p.rtx); !bytes.Equal(packet, packets[i]) {
						t.Fatalf("packet %d was %.20x, and its copy is %.20x", i, packets[i], packet)
					}
				}
				p.depacketize(packet)
			}
			requireFrames(t, p.take(), map[uint8][]int{1: span(0, 10), 2: span(0, 10)})
		})
	}
}

func TestOnlyTheSessionsPlayerCanAskForCopies(t *testing.T) {
	f := newASFFixture(t, nil)
	f.publish(0, 1)
	p := f.playOverUDP(t, "/live")
	a, b := sequenceOf(receive(t, p.media)), sequenceOf(receive(t, p.media))
	f.server.feedback.dispatch(nackFor(p.rtxSSRC, a), netip.MustParseAddrPort("127.0.0.2:4000"))
	p.sendRTCP(nackFor(p.rtxSSRC+1, a))
	p.sendRTCP(must((&rtcp.TransportLayerNack{MediaSSRC: p.rtxSSRC, Nacks: []rtcp.NackPair{{PacketID: a}}}).Marshal()))
	p.sendRTCP(nackFor(p.rtxSSRC, a-1, b))
	if got := sequenceOf(receive(t, p.rtx)); got != b {
		t.Errorf("the first copy is of packet %d, want %d", got, b)
	}
	p.require("TEARDOWN", "/live/rtx")
	f.server.feedback.nacks.each(nackSource{p.rtcpPort.Addr(), p.rtxSSRC}, func(*resender) { t.Error("NACKs are taken after the TEARDOWN of rtx") })
}

func TestNACKsAreRead(t *testing.T) {
	// Laid out from RFC 3550 6.5 and RFC 4585 6.2.1, with the SSRC 2f73682b of MS-RTSP 4.4.2.
	compound := must(hex.DecodeString("81ca000e00000007" + "0132" + hex.EncodeToString([]byte("796092459@WMS:7ff42e07-3c7c-4eb5-9c17-6bdd11ad90de")) + "00000000"))
	compound[3] = byte(len(compound)/4 - 1)
	for _, first := range []string{"91", "81"} {
		got, ok := parseNACK(slices.Concat(compound, must(hex.DecodeString(first+"cd0003"+"00000007"+"00000000"+"ffff0005"))))
		if !ok || got.rtxSSRC != 0x2f73682b || !slices.Equal(got.lost, []uint16{65535, 0, 2}) {
			t.Errorf("a NACK that starts with %s gave %v, %v", first, got, ok)
		}
	}
	var many []uint16
	for i := range uint16(500) {
		many = append(many, i)
	}
	if got, _ := parseNACK(nackFor(1, many...)); !slices.Equal(got.lost, many[:128]) {
		t.Errorf("of 500 packets, %d are asked for", len(got.lost))
	}
}

func FuzzNACK(f *testing.F) {
	f.Add(nackFor(1, 2, 3, 400))
	f.Fuzz(func(t *testing.T, b []byte) {
		if got, ok := parseNACK(slices.Clone(b)); ok && (len(got.lost) == 0 || len(got.lost) > maxLostPerNACK) {
			t.Errorf("%d packets are asked for", len(got.lost))
		}
	})
}

// sendTo adds packets of a size to the history, and returns the bytes of all.
func sendTo(h *history, s *sender, packets, size int, now time.Time) (sent int) {
	framed := appendASF(nil, make([]byte, size), false)
	for range packets {
		h.add(s, framed, 0, now)
		sent += len(s.appendFrame(nil, framed, 0))
	}
	return sent
}

func TestTheHistoryForResendsIsBounded(t *testing.T) {
	now := time.Now()
	for size, want := range map[int]int{10: maxHistoryPackets, 1004: maxHistoryBytes / 1024} {
		h, s := &history{}, &sender{ssrc: 1, sequence: 60_000}
		sendTo(h, s, 10_000, size, now)
		has := func(age int, at time.Time) bool { return h.appendCopy(nil, s.sequence-uint16(age), at) != nil }
		if has(0, now) || !has(1, now) || !has(want, now) || has(want+1, now) {
			t.Errorf("with packets of %d bytes the history holds %d, want the last %d", size, len(h.packets), want)
		}
		if !has(1, now.Add(historyAge)) || has(1, now.Add(historyAge+1)) || h.bytes != 0 {
			t.Errorf("packets are not kept for %v", historyAge)
		}
	}
}

func TestNACKsCannotAmplify(t *testing.T) {
	h, s, now := &history{credit: initialCredit}, &sender{ssrc: 1}, time.Now()
	sent, resent := sendTo(h, s, 1, 1000, now), 0
	for range 10 {
		resent += len(h.appendCopy(nil, 0, now))
	}
	if resent != maxResends*sent {
		t.Errorf("a packet was resent %d times", resent/sent)
	}
	for range 20 {
		sent += sendTo(h, s, 100, 1000, now)
		for sequence := range s.sequence {
			resent += len(h.appendCopy(nil, sequence, now))
		}
	}
	if resent > initialCredit+sent/2 || resent < sent/2 {
		t.Errorf("for %d bytes sent, %d were resent", sent, resent)
	}
}

// scriptedSocket gives each of its datagrams after an error, and is then closed.
type scriptedSocket struct {
	from      netip.AddrPort
	datagrams [][]byte
	failed    bool
}

func (s *scriptedSocket) ReadFromUDPAddrPort(b []byte) (int, netip.AddrPort, error) {
	const wsaEMSGSIZE = syscall.Errno(10040)
	if len(s.datagrams) == 0 {
		return 0, netip.AddrPort{}, net.ErrClosed
	}
	if s.failed = !s.failed; s.failed {
		return len(b), s.from, &net.OpError{Op: "read", Err: wsaEMSGSIZE}
	}
	n := copy(b, s.datagrams[0])
	s.datagrams = s.datagrams[1:]
	return n, s.from, nil
}

func TestRTCPIsReadOnAfterAnError(t *testing.T) {
	var f feedback
	r := &resender{queue: make(chan uint16, 2)}
	f.nacks.add(nackSource{netip.MustParseAddr("127.0.0.1"), 5}, r)
	socket := &scriptedSocket{from: netip.MustParseAddrPort("[::ffff:127.0.0.1]:9"), datagrams: [][]byte{nackFor(5, 1), nackFor(5, 2, 3)}}
	f.read(socket, slog.New(slog.DiscardHandler))
	if len(r.queue) != 2 || <-r.queue != 1 || <-r.queue != 2 {
		t.Error("the NACKs behind the errors were not queued, up to the queue's size")
	}
}
