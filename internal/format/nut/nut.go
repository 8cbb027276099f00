// Package nut reads the NUT container as FFmpeg writes it for a single stream.
//
// The transcoder reads its engines' output as NUT because it is FFmpeg's only format that
// carries every codec with exact timestamps and puts a length in front of each frame, so
// that no frame is held until the next begins. Checksums are not checked: the input is a
// pipe.
package nut

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"time"
)

const (
	magic = "nut/multimedia container\x00"

	startMain      = 0x4E4D7A561F5F04AD
	startStream    = 0x4E5311405BF2F9DB
	startSyncpoint = 0x4E4BE4ADEECA4569

	// Packets and frames above this size have a checksum in their header, and such frames
	// use no header elision.
	smallSize     = 4096
	maxPacketSize = 1 << 20
	maxFrameSize  = 16 << 20
)

// Frame is one packet of the stream.
type Frame struct {
	Time time.Duration
	Key  bool
	Data []byte
}

// Stream describes the stream. The fields after Config are zero unless it is video.
type Stream struct {
	// Config is the codec's setup data.
	Config        []byte
	Width, Height int
	// AspectX and AspectY are the shape of a pixel, or zero if that is unknown.
	AspectX, AspectY int
}

// Reader reads frames.
type Reader struct {
	// Buffer, if not nil, supplies the memory for large frames.
	Buffer func(size int) []byte

	r     *bufio.Reader
	begun bool

	header *mainHeader
	stream *streamHeader
	last   int64 // the latest pts
}

// NewReader returns a reader of the stream in r.
func NewReader(r io.Reader) *Reader { return &Reader{r: bufio.NewReaderSize(r, 32<<10)} }

// Stream describes the stream, once a frame has been read.
func (r *Reader) Stream() Stream { return r.stream.Stream }

// Read returns the next frame, or io.EOF.
func (r *Reader) Read() (Frame, error) {
	for {
		next, err := r.r.Peek(1)
		if err != nil {
			return Frame{}, err
		}
		switch {
		case !r.begun:
			err = r.readMagic()
		case next[0] == 'N':
			err = r.readPacket()
		default:
			f, err := r.readFrame()
			return f, describe(err)
		}
		if err != nil {
			return Frame{}, describe(err)
		}
	}
}

func describe(err error) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return fmt.Errorf("nut: %w", err)
	}
	return nil
}

func (r *Reader) readMagic() error {
	var b [len(magic)]byte
	if _, err := io.ReadFull(r.r, b[:]); err != nil {
		return err
	}
	if string(b[:]) != magic {
		return fmt.Errorf("the output starts with %q, and is no NUT stream", b[:])
	}
	r.begun = true
	return nil
}

func (r *Reader) readPacket() error {
	var code [8]byte
	if _, err := io.ReadFull(r.r, code[:]); err != nil {
		return err
	}
	in := fields{r: r.r}
	size := in.uint()
	if size > smallSize {
		in.skipChecksum()
	}
	body := in.bytes(size, maxPacketSize)
	if in.err != nil {
		return in.err
	}
	in = fields{r: bytes.NewReader(body)}
	switch start := binary.BigEndian.Uint64(code[:]); {
	case start == startMain:
		r.header, r.stream = readMainHeader(&in), nil
	case r.header == nil:
		return errors.New("a packet comes before the main header")
	case start == startStream:
		r.stream = readStreamHeader(&in, r.header)
	case start == startSyncpoint:
		// With one stream there is one time base, and so nothing to convert.
		r.last = int64(in.uint() / uint64(len(r.header.timeBases)))
	}
	if in.err != nil {
		r.header, r.stream = nil, nil
	}
	return in.err
}

func (r *Reader) readFrame() (Frame, error) {
	if r.stream == nil {
		return Frame{}, errors.New("a frame comes before the headers")
	}
	in := fields{r: r.r}
	code := r.header.codes[in.byte()]
	if code.flags&flagInvalid != 0 {
		return Frame{}, errors.New("a frame has an invalid code")
	}
	if code.flags&flagCoded != 0 {
		code.flags ^= in.uint()
	}
	optional := func(flag, otherwise uint64) uint64 {
		if code.flags&flag != 0 {
			return in.uint()
		}
		return otherwise
	}
	optional(flagStream, 0)
	pts := r.last + code.ptsDelta
	if code.flags&flagPTS != 0 {
		pts = r.expand(in.uint())
	}
	size := code.sizeLow + optional(flagSize, 0)*code.sizeStep
	optional(flagMatchTime, 0)
	elided := optional(flagElision, code.elision)
	for n := optional(flagReserved, code.reserved); n > 0 && in.err == nil; n-- {
		in.uint()
	}
	if code.flags&flagChecksum != 0 {
		in.skipChecksum()
	}
	if size > smallSize {
		elided = 0
	}
	if elided >= uint64(len(r.header.elisions)) || uint64(len(r.header.elisions[elided])) > size {
		return Frame{}, errors.New("a frame names leading bytes that it can't have")
	}
	prefix := r.header.elisions[elided]
	if size > smallSize {
		in.buffer = r.Buffer
	}
	data := in.bytes(size-uint64(len(prefix)), maxFrameSize)
	if len(prefix) > 0 {
		data = append(bytes.Clone(prefix), data...)
	}
	r.last = pts
	return Frame{Time: r.stream.timeBase.duration(pts), Key: code.flags&flagKey != 0, Data: data}, in.err
}

// expand decodes a PTS that is coded either in full, or as the low bits of the value
// nearest to the previous PTS.
func (r *Reader) expand(coded uint64) int64 {
	span := int64(1) << r.stream.ptsBits
	if coded >= uint64(span) {
		return int64(coded) - span
	}
	lowest := r.last - (span-1)/2
	return lowest + (int64(coded)-lowest)&(span-1)
}

type timeBase struct{ num, den uint64 }

// duration converts a pts, and gives zero for one that is out of range.
func (tb timeBase) duration(pts int64) time.Duration {
	hi, lo := bits.Mul64(uint64(pts), tb.num*uint64(time.Second))
	if pts < 0 || hi >= tb.den {
		return 0
	}
	ns, _ := bits.Div64(hi, lo, tb.den)
	return max(time.Duration(ns), 0)
}
