package asf

import (
	"io"
	"time"
)

// Writer writes an ASF stream to a file or pipe, without buffering. It writes no
// index and never updates the header, so give it a broadcast header; see
// [Header.AsBroadcast].
type Writer struct {
	w       io.Writer
	muxer   *Muxer
	numbers [streamNumberMask + 1]uint32
	send    time.Duration
	buf     []byte
}

// NewWriter writes h and returns a writer for the frames that follow it.
func NewWriter(w io.Writer, h *Header) (*Writer, error) {
	b, err := h.MarshalBinary()
	if err != nil {
		return nil, err
	}
	if _, err := w.Write(b); err != nil {
		return nil, err
	}
	return &Writer{w: w, muxer: NewMuxer(h)}, nil
}

// WriteFrame writes the packets of f in a single Write.
func (w *Writer) WriteFrame(f Frame) error {
	number := &w.numbers[f.Stream&streamNumberMask]
	*number++
	w.send = max(w.send, f.Time)
	w.buf = w.buf[:0]
	err := w.muxer.Mux(f, *number, w.send, func(p *Packet) (err error) {
		p.Pad(w.muxer.packetSize)
		w.buf, err = p.AppendBinary(w.buf)
		return err
	})
	if err != nil {
		return err
	}
	_, err = w.w.Write(w.buf)
	return err
}
