package rtsp

import (
	"encoding/binary"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/pion/rtp"
)

// The requests are those of MS-RTSP 2.2.7.12.
func TestPacketPairsOverTCP(t *testing.T) {
	f := newASFFixture(t, nil)
	c := dialRaw(t, &fixture{address: f.address})
	const agent = "User-Agent: WMPlayer/9.0.0.2833 guid/B64345F5-8C45-4818-8A1A-4775F0923FAC\r\n"
	c.ask(t, "DESCRIBE", "/live", agent)
	head, body, _ := strings.Cut(c.ask(t, "GET_PARAMETER", "/live", "Content-Length: 0\r\n"+agent+"Content-Type: application/x-rtsp-packetpair\r\n"), "\r\n\r\n")
	reason := len(head) + 4
	for i, stated := range []int{504, 504, 1048} {
		want := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint16([]byte("$P"), uint16(stated)), uint32(reason))
		if !strings.HasPrefix(body, string(want)) {
			t.Fatalf("packet %d starts with %.8q, want %q", i, body, want)
		}
		body = body[len(want)+stated+(i-1)*reason:]
	}
	if body != "" || !strings.Contains(head, "Content-Type: application/x-rtsp-packetpair") {
		t.Errorf("%d bytes are left over, behind %s", len(body), head)
	}
	if answer := c.ask(t, "SETUP", "/live/stream=1", interleaved); !strings.HasPrefix(answer, "RTSP/1.0 200") {
		t.Errorf("SETUP got %s", answer)
	}
}

// The requests are those of 4.4.2.
func TestPacketPairsOverUDP(t *testing.T) {
	p := newASFFixture(t, nil).dial(t)
	socket := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer socket.Close()
	if err := socket.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	const kind = "Content-Type: application/x-rtsp-udp-packetpair;charset=UTF-8\r\n"
	p.require("DESCRIBE", "/live")
	if res := p.ask("SET_PARAMETER", "/live", kind, "type: high-entropy-packetpair\r\n"); res.StatusCode != base.StatusMethodNotValidInThisState {
		t.Errorf("with no SETUP the answer is %v", res)
	}
	transport := first(p.require("SETUP", "/live/rtx", fmt.Sprintf("Transport: RTP/AVP/UDP;unicast;client_port=%d;ssrc=16a4ffff;mode=PLAY", portOf(socket))).Header, "Transport")
	for name, size := range map[string]int{"high-entropy-packetpair": 1454, "high-entropy-packetpair variable-size": 1283} {
		p.require("SET_PARAMETER", "/live", kind, "type: "+name+"\r\n")
		for i, flags := range []int{0xC0, 0x40, 0x40} {
			b := make([]byte, 2000)
			var packet rtp.Packet
			if err := packet.Unmarshal(b[:must(socket.Read(b))]); err != nil {
				t.Fatal(err)
			}
			if packet.Timestamp != 0 || !strings.Contains(strings.ToLower(transport), fmt.Sprintf("ssrc=%08x", packet.SSRC)) ||
				len(packet.Payload) != 4+size+i || binary.BigEndian.Uint32(packet.Payload) != uint32(flags<<24|(size+i)) {
				t.Errorf("packet %d is %v, starts with %x, and the transport is %s", i, packet, packet.Payload[:4], transport)
			}
		}
	}
}
