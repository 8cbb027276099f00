package rtsp

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"slices"
	"strings"

	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/wmbridge/wmbridge/internal/format/asftrack"
)

// Windows Media Player measures its link by packet pairs before it plays, whether or
// not the server offers that (MS-RTSP, product notes 26 and 27). If those over UDP
// don't arrive, it knows to use TCP.
const (
	typeTCPPairs = "application/x-rtsp-packetpair"
	typeUDPPairs = "application/x-rtsp-udp-packetpair"

	// The first of three sizes that rise by one (2.2.3.2, 3.2.5.7).
	fixedPairSize, variablePairSize = 1454, 1283
)

// tcpPairs follows 3.2.5.5. The body depends on the size of the head, so this one
// only holds its place.
func tcpPairs() *base.Response {
	res := ok()
	res.Header["Content-Type"], res.Body = base.HeaderValue{typeTCPPairs}, make([]byte, asftrack.PacketPairsSize)
	return res
}

// sendWithPairs sends the head of that answer, and its body.
func (a *asfSession) sendWithPairs(head []byte) error {
	writes := asftrack.PacketPairs(len(head))
	writes[0] = slices.Concat(head, writes[0])
	if a.sending != nil || a.resting != nil {
		writes = [][]byte{slices.Concat(writes...)} // nothing may come between them
	}
	for _, b := range writes {
		if err := a.conn.send(b); err != nil {
			return err
		}
	}
	return nil
}

// udpPairs follows 3.2.5.7.
func (a *asfSession) udpPairs(req *base.Request) *base.Response {
	if a.rtx == nil {
		return answer(a.log, base.StatusMethodNotValidInThisState, errors.New("packet pairs go on the stream rtx, which has not been set up"))
	}
	size := fixedPairSize
	if strings.Contains(string(req.Body), "variable-size") {
		size = variablePairSize
	}
	var framed []byte
	for i, flags := range []uint32{asfKeyframe | asfWhole, asfWhole, asfWhole} {
		noise := make([]byte, size+i)
		rand.Read(noise)
		framed = appendFrameHeader(framed, 0, rtpHeaderSize+asfHeaderSize+len(noise))
		framed = append(append(framed, 2<<6, rtpMarker|payloadRTX), make([]byte, rtpHeaderSize-2)...)
		framed = append(binary.BigEndian.AppendUint32(framed, flags<<24|uint32(len(noise))), noise...)
	}
	a.afterReply = func() {
		if err := a.rtx.send(a.rtx.appendFrame(nil, framed, 0)); err != nil {
			a.log.Debug("packet pairs can't be sent", "error", err)
		}
	}
	// 2.2.7.14 has no body here, but the real server's answer in 4.4.2 does.
	res := ok()
	res.Header["Content-Type"], res.Body = base.HeaderValue{typeUDPPairs + ";charset=UTF-8"}, []byte("type: high-entropy-packetpair\r\n")
	return res
}
