package push

import (
	"bytes"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestARequestIsTakenUpToItsLimits(t *testing.T) {
	r := newRig(t, ServerOptions{})
	for over, statuses := range [][2]int{{204, 204}, {431, 413}} {
		e, _ := r.session()
		e.send(setupRequest("/live", "", "X: "+strings.Repeat("x", 64<<10+over-len(setupRequest("/live", "", "X: "))))).expect(statuses[0])
		r.dial().send(setupRequest("/live", strings.Repeat("\n", 4<<10+over))).expect(statuses[1])
	}
}

// The length of a framed packet has 16 bits, so there is no larger one to send.
func TestTheLargestHeaderAndPacketThatCanBeFramedAreTaken(t *testing.T) {
	const largest = 1<<16 - 1
	h, err := asf.ParseHeader([]byte(asfHeader(44100)))
	must(t, err)
	h.File.PacketSize = largest
	h.Streams[0].TypeData = append(h.Streams[0].TypeData, make([]byte, largest-len(asfHeader(44100)))...)
	var file bytes.Buffer
	w, err := asf.NewWriter(&file, h)
	must(t, err)
	must(t, w.WriteFrame(asf.Frame{Stream: 1, Data: []byte("whole")}))
	if file.Len() != 2*largest {
		t.Fatalf("the header and the packet have %d bytes", file.Len())
	}
	r := newRig(t, ServerOptions{})
	reader := r.watch("live")
	e, id := r.session()
	e.send(startRequest(id, framed("H", file.String()[:largest])+framed("D", file.String()[largest:]))).expect(204)
	expectFrames(t, reader, "whole")
}

func TestAConnectionThatHasCarriedNoStreamMakesRoom(t *testing.T) {
	s := NewServer(ServerOptions{})
	from := func(address string) *conn {
		socket, _ := net.Pipe()
		return &conn{socket: socket, address: netip.MustParseAddrPort(address)}
	}
	all := []*conn{from("192.0.2.1:1")}
	for range 4096 - 1 {
		all = append(all, from("192.0.2.2:1"))
	}
	for _, c := range all {
		must(t, s.track(c))
	}
	s.protect(all[1])
	all = append(all, from("192.0.2.1:2"))
	must(t, s.track(all[4096]))
	for i, c := range all {
		if ended := c.interruption() != nil; ended != (i == 2) {
			t.Errorf("connection %d has been ended: %t", i, ended)
		}
		s.protect(c)
	}
	expectError(t, s.track(from("192.0.2.3:1")), "limit of 4096 push connections")
}
