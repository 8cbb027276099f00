package wmsp_test

import (
	"bytes"
	"compress/flate"
	"io"
	"strings"
	"testing"
)

const pairToken = "Pragma: packet-pair-experiment=1"

// readPairs reads three $P as 2.2.3.7 has them.
func (a *answer) readPairs() {
	a.t.Helper()
	for i, length := range []int{504, 504, 1048} {
		head := make([]byte, 8)
		_, err := io.ReadFull(a.body, head)
		check(a.t, err)
		equal(a.t, "type", string(head[:2]), "$P")
		equal(a.t, "PacketLength", int(le.Uint16(head[2:])), length)
		reason := int(le.Uint32(head[4:]))
		equal(a.t, "Reason", reason, min(len(strings.Join(a.lines, "\r\n"))+len("\r\n\r\n"), 504))

		var packed bytes.Buffer
		w, err := flate.NewWriter(&packed, flate.BestCompression)
		check(a.t, err)
		size, err := io.CopyN(w, a.body, int64(length+(i-1)*reason))
		check(a.t, err)
		check(a.t, w.Close())
		equal(a.t, "a modem could compress it", int64(packed.Len()) < size, false)
	}
}

func TestPacketPairsComeAheadOfTheHeaderIfAskedFor(t *testing.T) {
	s := newStation(t, usualHeader())
	// The Describe of 4.3, and that of 2.2.2.1.
	for _, request := range []string{
		strings.Replace(requestText("NSPlayer/10.0.0.3802", pairToken), "HTTP/1.1", "HTTP/1.0", 1),
		requestText(newPlayer, pipelined, pairToken, "Pragma: pipeline-experiment=1"),
	} {
		a := s.send(request)
		equal(t, "token", a.token("packet-pair-experiment"), "1")
		a.readPairs()
		equal(t, "the rest", a.rest(), "$M $H")
	}

	a := s.get(newPlayer, pipelined, playToken)
	a.ask(postText("", a.session(), stopToken)).rest()
	a = a.following().ask(requestText(newPlayer, a.session(), pairToken)).following()
	a.readPairs()
	equal(t, "the rest, on a connection that has played", a.rest(), "$M $H")

	for _, request := range []string{
		requestText(newPlayer, "Pragma: packet-pair-experiment=0"), requestText(oldPlayer, pairToken), requestText(newPlayer, pairToken, playToken),
	} {
		a := s.send(request)
		equal(t, "token", a.token("packet-pair-experiment"), "")
		equal(t, "body", strings.TrimPrefix(a.read("$H"), "$M "), "$H")
	}
}
