package rtsp

import (
	"encoding/binary"
	"slices"

	"github.com/wmbridge/wmbridge/internal/format/avc"
	"github.com/wmbridge/wmbridge/internal/format/mpegts"

	"github.com/bluenviron/gortsplib/v4/pkg/format/rtph264"
	"github.com/bluenviron/gortsplib/v4/pkg/format/rtpmpeg4audio"
	"github.com/pion/rtp"
)

// RTP packets are kept "framed", as they are interleaved on TCP (RFC 2326 10.12):
//
//	| '$' | channel | length, 16 bits | RTP header, 12 bytes | payload |
const (
	frameHeaderSize = 4
	rtpHeaderSize   = 12
	// maxPayloadSize keeps a packet within the MTU of a VPN or PPPoE link.
	maxPayloadSize = 1380
)

// packetize splits one frame of a codec into framed RTP packets. The fields that differ
// between players are left zero.
func packetize(codec string, payloadType uint8, frame []byte) ([]byte, error) {
	packets, err := payloads(codec, frame)
	if err != nil {
		return nil, err
	}
	size := 0
	for _, p := range packets {
		size += frameHeaderSize + p.MarshalSize()
	}
	b := make([]byte, 0, size)
	for _, p := range packets {
		p.Version, p.PayloadType = 2, payloadType
		b = appendFrameHeader(b, 0, p.MarshalSize())
		n, err := p.MarshalTo(b[len(b):cap(b)])
		if err != nil {
			return nil, err
		}
		b = b[:len(b)+n]
	}
	return b, nil
}

func payloads(codec string, frame []byte) ([]*rtp.Packet, error) {
	switch codec {
	case "h264":
		units := slices.Collect(avc.Units(frame))
		if len(units) == 0 {
			return nil, nil
		}
		e := rtph264.Encoder{SSRC: new(uint32), InitialSequenceNumber: new(uint16), PayloadMaxSize: maxPayloadSize, PacketizationMode: 1}
		if err := e.Init(); err != nil {
			return nil, err
		}
		return e.Encode(units)
	case "aac":
		e := rtpmpeg4audio.Encoder{
			SSRC: new(uint32), InitialSequenceNumber: new(uint16), PayloadMaxSize: maxPayloadSize,
			SizeLength: aacSizeBits, IndexLength: aacIndexBits, IndexDeltaLength: aacIndexBits,
		}
		if err := e.Init(); err != nil {
			return nil, err
		}
		return e.Encode([][]byte{frame})
	case tsCodec:
		var packets []*rtp.Packet
		for chunk := range slices.Chunk(frame, tsPacketsPerRTP*mpegts.PacketSize) {
			packets = append(packets, &rtp.Packet{Payload: chunk})
		}
		return packets, nil
	}
	return []*rtp.Packet{{Payload: frame}}, nil
}

func appendFrameHeader(b []byte, channel uint8, size int) []byte {
	return binary.BigEndian.AppendUint16(append(b, '$', channel), uint16(size))
}

// cutFrame splits the first framed packet off b.
func cutFrame(b []byte) (channel uint8, packet, rest []byte) {
	end := frameHeaderSize + int(binary.BigEndian.Uint16(b[2:]))
	return b[1], b[frameHeaderSize:end], b[end:]
}
