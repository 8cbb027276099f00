package rtsp

import (
	"bytes"

	"github.com/bluenviron/mediacommon/v2/pkg/bits"

	"github.com/wmbridge/wmbridge/bridge"
)

// filler returns a frame of track that changes nothing for the viewer. VLC
// takes 10 s without media for the end of the stream, so a player gets these
// while the point waits for its encoder.
func filler(track bridge.Track) []byte {
	const g711Samples = 160
	switch track.Codec {
	case "h264":
		return []byte{0, 0, 1, 12, 0xFF, 0x80} // filler data (H.264 7.3.2.7)
	case tsCodec:
		return append([]byte{0x47, 0x1F, 0xFF, 0x10}, make([]byte, tsPacketSize-4)...) // a null packet
	case "aac":
		return silentAAC(track.Channels)
	case "opus":
		return []byte{0xF8, 0xFF, 0xFE} // 20 ms of CELT silence
	case "pcm_mulaw":
		return bytes.Repeat([]byte{0xFF}, g711Samples)
	}
	return bytes.Repeat([]byte{0xD5}, g711Samples)
}

// silentAAC returns a raw data block whose channels have no spectral bands
// (ISO/IEC 14496-3 4.4.2.1).
func silentAAC(channels int) []byte {
	const (
		single, pair, lfe, end = 0, 1, 3, 7
		// A channel is its gain, window, band count and three flags, all zero.
		channelBits = 8 + 11 + 3
	)
	layouts := map[int][]uint64{
		1: {single}, 2: {pair}, 3: {single, pair}, 4: {single, pair, single},
		5: {single, pair, pair}, 6: {single, pair, pair, lfe}, 8: {single, pair, pair, pair, lfe},
	}
	b, pos := make([]byte, 32), 0
	var instances [end]uint64
	for _, element := range layouts[channels] {
		bits.WriteBitsUnsafe(b, &pos, element<<4|instances[element], 7)
		instances[element]++
		pos += channelBits
		if element == pair {
			pos += 1 + channelBits // no common window
		}
	}
	bits.WriteBitsUnsafe(b, &pos, end, 3)
	return b[:(pos+7)/8]
}
