package asf

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// ErrCutOff means that the input is truncated: it ends earlier than its header
// says, or inside a packet.
var ErrCutOff = errors.New("asf: the input is cut off")

// Reader reads an ASF file or pipe sequentially. Use either ReadPacket or
// ReadFrame, but not both on the same Reader.
type Reader struct {
	r      *bufio.Reader
	header *Header
	raw    []byte
	left   int64 // bytes left in the Data Object, or -1 if that runs to the end of the input
	count  int
	packet []byte // holds a packet that is larger than r's buffer

	demuxer *Demuxer
	frames  []Frame
	next    int
	err     error
}

// NewReader reads the header from r.
func NewReader(r io.Reader) (*Reader, error) {
	br := bufio.NewReaderSize(r, 64<<10)
	prefix, err := br.Peek(headerPrefixSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	size, err := headerSize(prefix)
	if err != nil {
		return nil, err
	}
	var raw bytes.Buffer
	if _, err := io.CopyN(&raw, br, int64(size+dataPrefixSize)); errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%w after %d of the header's %d bytes", ErrCutOff, raw.Len(), size+dataPrefixSize)
	} else if err != nil {
		return nil, err
	}
	h, err := ParseHeader(raw.Bytes())
	if err != nil {
		return nil, err
	}
	left := int64(h.DataSize - dataPrefixSize)
	// In a recording that was never finalised, the Data Object's size is not
	// set.
	if h.File.Broadcast || left <= 0 {
		left = -1
	}
	return &Reader{r: br, header: h, raw: raw.Bytes(), left: left, demuxer: NewDemuxer(h)}, nil
}

// Header returns the header.
func (r *Reader) Header() *Header { return r.header }

// RawHeader returns the header as it was read.
func (r *Reader) RawHeader() []byte { return r.raw }

// ReadPacket returns the next data packet, or io.EOF. The packet is valid until
// the next call. With ErrCutOff it returns the incomplete last packet.
func (r *Reader) ReadPacket() ([]byte, error) {
	size := r.header.File.PacketSize
	varies := r.header.File.MinPacketSize != 0
	if r.left == 0 || r.left > 0 && r.left < int64(size) && !varies {
		return nil, io.EOF
	}
	start, _ := r.r.Peek(min(size, 32))
	if len(start) >= len(GUID{}) {
		switch GUID(start) {
		case idSimpleIndex, idIndex, idMediaObjectIndex, idTimecodeIndex:
			return nil, io.EOF
		case idHeader:
			return nil, fmt.Errorf("asf: a second header follows packet %d", r.count)
		}
	}
	if varies {
		size = max(explicitLength(start, size), r.header.File.MinPacketSize)
	}
	packet, err := r.read(size)
	n := len(packet)
	switch {
	case errors.Is(err, io.EOF) && r.left < 0:
		return nil, io.EOF
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return packet, fmt.Errorf("%w after %d whole packets", ErrCutOff, r.count)
	case err != nil:
		return nil, err
	}
	r.count++
	if r.left > 0 {
		r.left = max(r.left-int64(n), 0)
	}
	return packet, nil
}

// read is io.ReadFull, with no copy where the bytes fit in the buffer.
func (r *Reader) read(size int) ([]byte, error) {
	if size > r.r.Size() {
		r.packet = slices.Grow(r.packet[:0], size)[:size]
		n, err := io.ReadFull(r.r, r.packet)
		return r.packet[:n], err
	}
	b, err := r.r.Peek(size)
	_, _ = r.r.Discard(len(b)) // can't fail: the bytes are buffered
	if len(b) > 0 && errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return slices.Clip(b), err
}

// explicitLength returns the length that the start of a packet declares, or
// packetSize if it declares no valid one.
func explicitLength(start []byte, packetSize int) int {
	d := decoder{b: start}
	if len(start) > 0 && start[0]&correctionPresent != 0 {
		d.bytes(1 + int(start[0]&correctionLength))
	}
	var p Packet
	if length, _ := p.unmarshalFields(&d, packetSize); length > 0 && length < int64(packetSize) {
		return int(length)
	}
	return packetSize
}

// Recycle is [Demuxer.Recycle] for the frames of ReadFrame.
func (r *Reader) Recycle(frames ...Frame) { r.demuxer.Recycle(frames...) }

// ReadFrame returns the next frame, or io.EOF. If a packet is damaged, its
// intact frames are returned first and then the error, and reading may continue.
// After any other error, the next call returns io.EOF.
func (r *Reader) ReadFrame() (Frame, error) {
	for r.next == len(r.frames) {
		if err := r.err; err != nil {
			r.err = nil
			return Frame{}, err
		}
		packet, err := r.ReadPacket()
		r.frames, r.next, r.err = r.frames[:0], 0, err
		if err != nil {
			r.left = 0
		}
		if len(packet) > 0 {
			r.frames, err = r.demuxer.Demux(r.frames, packet)
			if err != nil && r.err == nil {
				r.err = fmt.Errorf("packet %d: %w", r.count, err)
			}
		}
	}
	r.next++
	return r.frames[r.next-1], nil
}
