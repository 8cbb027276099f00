package asf

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

// edgePackets is how many packets at each end are read to find a file's times.
const edgePackets = 64

// File gives random access to an ASF file. Apart from the header, its memory use
// does not grow with the file. It is safe for concurrent use.
type File struct {
	r       io.ReaderAt
	header  *Header
	raw     []byte
	packets int64
	indexes []simpleIndex
	// The presentation times of the earliest frame, and of the end.
	start, end time.Duration
}

// NewFile reads the header of a file of size bytes. If the file is truncated or
// still being written, the File has the packets that are complete now.
func NewFile(r io.ReaderAt, size int64) (*File, error) {
	reader, err := NewReader(io.NewSectionReader(r, 0, size))
	if err != nil {
		return nil, err
	}
	f := &File{r: r, header: reader.header, raw: reader.raw}
	data := size - int64(len(f.raw))
	finished := reader.left >= 0 && reader.left <= data
	if finished {
		data = reader.left
		f.indexes = findIndexes(r, int64(len(f.raw))+data, size)
	}
	f.packets = data / int64(f.header.File.PacketSize)
	if err := f.measure(finished); err != nil {
		return nil, err
	}
	return f, nil
}

// measure finds the times at which the file starts and ends.
func (f *File) measure(finished bool) error {
	props := f.header.File
	var times []time.Duration
	note := func(_ int64, p *Packet) {
		for i := range p.Payloads {
			if at, ok := f.frameStart(p, &p.Payloads[i]); ok {
				times = append(times, at)
			}
		}
	}
	if props.MinPacketSize != 0 {
		if err := f.checkSizes(); err != nil {
			return err
		}
	}
	if err := f.scan(0, min(edgePackets, f.packets), note); err != nil || len(times) == 0 {
		return err
	}
	f.start = max(slices.Min(times), 0)
	if finished && props.PlayDuration-props.Preroll > f.start {
		f.end = props.PlayDuration - props.Preroll
		return nil
	}
	err := f.scan(max(f.packets-edgePackets, 0), f.packets, note)
	f.end = max(slices.Max(times), f.start)
	return err
}

// checkSizes rejects a file whose packets differ in size, as its header allows.
// A packet in such a file can be found only by reading all before it.
func (f *File) checkSizes() error {
	for n := range min(edgePackets, f.packets) {
		b, err := f.ReadPacket(nil, n)
		if err != nil {
			return err
		}
		if explicitLength(b, len(b)) != len(b) {
			return errors.New("asf: the file's packets differ in size, so it can be read only from start to end")
		}
	}
	return nil
}

// Header returns the header.
func (f *File) Header() *Header { return f.header }

// RawHeader returns the header as it was read.
func (f *File) RawHeader() []byte { return f.raw }

// Packets returns the number of data packets.
func (f *File) Packets() int64 { return f.packets }

// Start returns the Time of the earliest frame. In a file that was saved from a
// broadcast it can be far from zero.
func (f *File) Start() time.Duration { return f.start }

// Duration returns how long the file plays from Start. If the header gives no
// usable duration, it is the time up to the last frame.
func (f *File) Duration() time.Duration { return f.end - f.start }

// ReadPacket returns packet n, counted from zero. It reuses buf if that is large
// enough. It returns io.EOF if there is no such packet.
func (f *File) ReadPacket(buf []byte, n int64) ([]byte, error) {
	if n < 0 || n >= f.packets {
		return nil, io.EOF
	}
	return f.read(buf, n, 1)
}

func (f *File) read(buf []byte, first, count int64) ([]byte, error) {
	size := int64(f.header.File.PacketSize)
	buf = slices.Grow(buf[:0], int(count*size))[:count*size]
	n, err := f.r.ReadAt(buf, int64(len(f.raw))+first*size)
	switch {
	case n == len(buf):
		return buf, nil
	case errors.Is(err, io.EOF):
		return nil, fmt.Errorf("%w in packet %d", ErrCutOff, first+int64(n)/size)
	}
	return nil, err
}

// PacketAt returns the number of the packet that holds the byte at offset from
// the start of the file. It returns 0 for an offset in the header, and Packets()
// for one beyond the data.
func (f *File) PacketAt(offset int64) int64 {
	return min((max(offset, int64(len(f.raw)))-int64(len(f.raw)))/int64(f.header.File.PacketSize), f.packets)
}

// scan calls visit with each undamaged packet in [first, end).
func (f *File) scan(first, end int64, visit func(n int64, p *Packet)) error {
	var (
		p    Packet
		buf  []byte
		err  error
		size = f.header.File.PacketSize
	)
	for n := first; n < end; n++ {
		if buf, err = f.read(buf, n, 1); err != nil {
			return err
		}
		if p.Unmarshal(buf, size) == nil {
			visit(n, &p)
		}
	}
	return nil
}

// frameStart returns the Time of the frame that begins in a payload, if one does.
func (f *File) frameStart(in *Packet, p *Payload) (time.Duration, bool) {
	ms, begins := in.SendTime+uint32(f.header.File.Preroll.Milliseconds()), p.Offset == 0
	if p.Compressed() {
		ms, begins = p.Offset, true
	} else if len(p.Replicated) > 0 {
		ms = le.Uint32(p.Replicated[4:])
	}
	return time.Duration(ms)*time.Millisecond - f.header.File.Preroll, begins && len(p.Data) > 0 && f.header.Stream(p.Stream) != nil
}
