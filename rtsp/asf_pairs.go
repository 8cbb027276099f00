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

// Windows Media Player measures its bandwidth with packet pairs before it plays, whether
// or not the server offers them (MS-RTSP, product notes 26 and 27). If those over UDP
// don't arrive, it falls back to TCP.
const (
	typeTCPPairs = "application/x-rtsp-packetpair"
	typeUDPPairs = "application/x-rtsp-udp-packetpair"

	// The size of the first of three packets, each one byte longer than the last (2.2.3.2,
	// 3.2.5.7).
	fixedPairSize, variablePairSize = 1454, 1283
)

// tcpPairs answers a request for packet pairs over TCP (3.2.5.5). The real body depends on
// the size of the head, so this one is a placeholder that sendWithPairs replaces.
func tcpPairs() *base.Response {
	res := ok()
	res.Header["Content-Type"], res.Body = base.HeaderValue{typeTCPPairs}, make([]byte, asftrack.PacketPairsSize)
	return res
}

// sendWithPairs sends the head of tcpPairs' response, and then the packet pairs.
func (a *asfSession) sendWithPairs(head []byte) error {
	writes := asftrack.PacketPairs(len(head))
	writes[0] = slices.Concat(head, writes[0])
	if a.sending != nil || a.shutdownHook != nil {
		writes = [][]byte{slices.Concat(writes...)} // one write, so that no media comes between them
	}
	for _, b := range writes {
		if err := a.conn.send(b); err != nil {
			return err
		}
	}
	return nil
}

// udpPairs answers a request for packet pairs over UDP (3.2.5.7).
func (a *asfSession) udpPairs(req *base.Request) *base.Response {
	if a.rtx == nil {
		return refuseWith(a.log, base.StatusMethodNotValidInThisState, errors.New("packet pairs go on the stream rtx, which has not been set up"))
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
