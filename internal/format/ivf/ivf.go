// Package ivf makes the headers of IVF, a container of one video stream.
//
// The transcoder feeds uncompressed pictures to its encoders in IVF. It is the simplest format
// that gives each frame a timestamp, and FFmpeg reads each frame straight into its buffer.
package ivf

import "encoding/binary"

const headerSize = 32

// Header describes the stream, and comes first in it.
type Header struct {
	FourCC        string // four characters, such as "I420"
	Width, Height int
	// Rate is how many ticks a second the timestamps have.
	Rate int
}

// Bytes returns the header as it is written.
func (h Header) Bytes() []byte {
	le := binary.LittleEndian
	b := le.AppendUint16(le.AppendUint16([]byte("DKIF"), 0), headerSize)
	b = le.AppendUint16(le.AppendUint16(append(b, h.FourCC...), uint16(h.Width)), uint16(h.Height))
	b = le.AppendUint32(le.AppendUint32(b, uint32(h.Rate)), 1)
	return le.AppendUint64(b, 0) // The number of frames is unknown.
}

// AppendFrameHeader appends what goes ahead of a frame of size bytes.
func AppendFrameHeader(b []byte, pts int64, size int) []byte {
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint32(b, uint32(size)), uint64(pts))
}
