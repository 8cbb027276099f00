package push

import (
	"math"

	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	maxRequestSize = math.MaxInt32
	// maxFillerSize is the largest $F, with its framing header (2.2.3.5).
	maxFillerSize = 65535
	// proxySeconds is how many seconds of the stream one request carries through
	// a proxy.
	proxySeconds = 60
)

// appendData appends packet as a $D without its padding. It parses the packet
// into scratch.
func appendData(b []byte, scratch *asf.Packet, packet []byte, packetSize int) []byte {
	if scratch.Unmarshal(packet, packetSize) == nil && scratch.Padding > 0 {
		scratch.StripPadding()
		start := len(b) + framing.HeaderSize
		if out, err := scratch.AppendBinary(framing.AppendHeader(b, framing.Data, 0)); err == nil {
			framing.AppendHeader(out[:len(b)], framing.Data, len(out)-start)
			return out
		}
	}
	return append(framing.AppendHeader(b, framing.Data, len(packet)), packet...)
}

// fits reports whether a packet of size bytes fits in a body with left bytes
// remaining. It must fill the body exactly, or leave room for a $F (3.1.4.3).
func fits(size int, left int64) bool {
	return int64(size) == left || int64(size)+framing.HeaderSize <= left
}

// filler returns the next $F for a body with left bytes remaining, which must be
// at least four.
func filler(left int64) []byte {
	size := int(min(left, maxFillerSize))
	if !fits(size, left) {
		size -= framing.HeaderSize
	}
	b := make([]byte, size)
	framing.AppendHeader(b[:0], framing.Filler, size-framing.HeaderSize)
	return b
}

// requestLength returns the Content-Length of a PushStart (3.1.4.2.1). If wanted
// is zero, it returns the default.
func requestLength(wanted int64, proxied bool, file asf.FileProperties, headerSize int) int64 {
	if wanted <= 0 {
		wanted = maxRequestSize
		if proxied && file.MaxBitrate > 0 {
			wanted = int64(file.MaxBitrate) / 8 * proxySeconds
		}
	}
	data, change := framing.HeaderSize+file.PacketSize, framing.HeaderSize+framing.ReasonSize+headerSize
	return max(min(wanted, maxRequestSize), int64(3*data), int64(change+framing.HeaderSize))
}
