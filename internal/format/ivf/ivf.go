// Package ivf writes IVF, a container of one video stream.
//
// The transcoder feeds uncompressed pictures to its encoders in IVF. It is the simplest format
// that gives each frame a timestamp, and FFmpeg reads each frame straight into its buffer.
package ivf

import (
	"encoding/binary"
	"io"
)

const headerSize = 32

// Header describes the stream.
type Header struct {
	FourCC        string // four characters, such as "I420"
	Width, Height int
	// Rate is how many ticks a second the timestamps have.
	Rate int
}

// Writer writes a stream.
type Writer struct {
	w io.Writer
	// pending goes ahead of the next frame. At first it holds the file's header.
	pending []byte
}

// NewWriter returns a writer, which writes the header with the first frame.
func NewWriter(w io.Writer, h Header) *Writer {
	le := binary.LittleEndian
	b := le.AppendUint16(le.AppendUint16([]byte("DKIF"), 0), headerSize)
	b = le.AppendUint16(le.AppendUint16(append(b, h.FourCC...), uint16(h.Width)), uint16(h.Height))
	b = le.AppendUint32(le.AppendUint32(b, uint32(h.Rate)), 1)
	return &Writer{w: w, pending: le.AppendUint64(b, 0)} // The number of frames is unknown.
}

// WriteFrame writes one frame, and does not copy it.
func (w *Writer) WriteFrame(pts int64, frame []byte) error {
	head := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint32(w.pending, uint32(len(frame))), uint64(pts))
	w.pending = head[:0]
	if _, err := w.w.Write(head); err != nil {
		return err
	}
	_, err := w.w.Write(frame)
	return err
}
