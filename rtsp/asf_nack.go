package rtsp

import (
	"net/netip"
	"strconv"
	"strings"

	"github.com/pion/rtcp"
)

const (
	// nackDomain follows the SSRC and an @ in the CNAME of a NACK (MS-RTSP 2.2.4).
	nackDomain = "WMS:7ff42e07-3c7c-4eb5-9c17-6bdd11ad90de"
	// nackEarlyBit is the field E, which MS-RTSP takes from the top of FMT.
	nackEarlyBit = 0x10
	// maxLostPerNACK is how many packets one datagram can ask for (3.2.5.10).
	maxLostPerNACK = 128
)

// nackSource is what a NACK must match to count as a session's: the address of its
// player, and the SSRC of its retransmission stream, which only that player was told.
type nackSource struct {
	address netip.Addr
	rtxSSRC uint32
}

// nack is a player's request for copies of RTP packets.
type nack struct {
	rtxSSRC uint32
	lost    []uint16 // sequence numbers
}

// parseNACK reads a compound RTCP packet, which it may modify. It reports false unless the
// packet has both a generic NACK and the CNAME of MS-RTSP. Other messages are skipped.
func parseNACK(compound []byte) (request nack, ok bool) {
	for len(compound) > 0 {
		var header rtcp.Header
		err := header.Unmarshal(compound)
		size := 4 * (int(header.Length) + 1)
		if err != nil || size > len(compound) {
			return nack{}, false
		}
		message := compound[:size]
		compound = compound[size:]
		switch {
		case header.Type == rtcp.TypeSourceDescription && !ok:
			request.rtxSSRC, ok = rtxSSRCOf(message)
		case header.Type == rtcp.TypeTransportSpecificFeedback && header.Count&^nackEarlyBit == rtcp.FormatTLN:
			message[0] &^= nackEarlyBit
			request.lost = appendLost(request.lost, message)
		}
	}
	return request, ok && len(request.lost) > 0
}

// rtxSSRCOf returns the SSRC that the CNAME of an SDES message names.
func rtxSSRCOf(message []byte) (uint32, bool) {
	var sdes rtcp.SourceDescription
	if sdes.Unmarshal(message) != nil {
		return 0, false
	}
	for _, chunk := range sdes.Chunks {
		for _, item := range chunk.Items {
			digits, domain, _ := strings.Cut(item.Text, "@")
			if item.Type == rtcp.SDESCNAME && strings.EqualFold(domain, nackDomain) {
				ssrc, err := strconv.ParseUint(digits, 10, 32)
				return uint32(ssrc), err == nil
			}
		}
	}
	return 0, false
}

// appendLost appends the sequence numbers in a generic NACK, up to maxLostPerNACK in all.
func appendLost(lost []uint16, message []byte) []uint16 {
	var generic rtcp.TransportLayerNack
	if len(lost) == maxLostPerNACK || generic.Unmarshal(message) != nil {
		return lost
	}
	for _, pair := range generic.Nacks {
		lost = append(lost, pair.PacketList()...)
		if len(lost) >= maxLostPerNACK {
			return lost[:maxLostPerNACK]
		}
	}
	return lost
}
