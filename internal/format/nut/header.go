package nut

import (
	"errors"
	"fmt"
	"io"
	"math"
)

const (
	flagKey       = 1 << 0
	flagPTS       = 1 << 3
	flagStream    = 1 << 4
	flagSize      = 1 << 5
	flagChecksum  = 1 << 6
	flagReserved  = 1 << 7
	flagElision   = 1 << 10
	flagMatchTime = 1 << 11
	flagCoded     = 1 << 12
	flagInvalid   = 1 << 13
)

const classVideo = 0

// frameCode is what a frame's first byte stands for.
type frameCode struct {
	flags             uint64
	ptsDelta          int64
	sizeLow, sizeStep uint64
	reserved          uint64
	elision           uint64
}

type mainHeader struct {
	timeBases []timeBase
	codes     [256]frameCode
	elisions  [][]byte // leading bytes that frames may leave out
}

type streamHeader struct {
	timeBase timeBase
	ptsBits  uint64
	Stream
}

func readMainHeader(in *fields) *mainHeader {
	h := &mainHeader{elisions: [][]byte{nil}}
	if version := in.uint(); version > 3 {
		in.uint()
	}
	if streams := in.uint(); streams != 1 {
		in.fail(fmt.Errorf("the output has %d streams instead of one", streams))
	}
	in.uint() // the distance between syncpoints
	for n := in.uint(); n > 0 && in.err == nil; n-- {
		tb := timeBase{num: in.uint(), den: in.uint()}
		if tb.num == 0 || tb.den == 0 || tb.num > math.MaxInt32 {
			in.fail(fmt.Errorf("the time base %d/%d is invalid", tb.num, tb.den))
		}
		h.timeBases = append(h.timeBases, tb)
	}
	if len(h.timeBases) == 0 {
		in.fail(errors.New("the main header has no time base"))
	}
	h.readCodes(in)
	for n := in.uint(); n > 0 && in.err == nil; n-- {
		h.elisions = append(h.elisions, in.bytes(in.uint(), math.MaxUint8))
	}
	return h
}

// readCodes reads the table of frame codes, which is a list of runs. A run may omit its
// trailing fields, some of which then carry over from the previous run.
func (h *mainHeader) readCodes(in *fields) {
	run := frameCode{sizeStep: 1}
	for i := 0; i < len(h.codes) && in.err == nil; {
		run.flags, run.sizeLow, run.reserved = in.uint(), 0, 0
		given, count := in.uint(), uint64(0)
		for field := uint64(0); field < given && in.err == nil; field++ {
			switch v := in.uint(); field {
			case 0:
				run.ptsDelta = signed(v)
			case 1:
				run.sizeStep = v
			case 3:
				run.sizeLow = v
			case 4:
				run.reserved = v
			case 5:
				count = v
			case 7:
				run.elision = v
			}
		}
		if given <= 5 {
			count = run.sizeStep - run.sizeLow
		}
		for ; count > 0 && i < len(h.codes); i++ {
			if i == 'N' { // the first byte of every start code
				h.codes[i].flags = flagInvalid
				continue
			}
			h.codes[i] = run
			run.sizeLow++
			count--
		}
	}
}

func readStreamHeader(in *fields, main *mainHeader) *streamHeader {
	in.uint() // the stream's number
	class := in.uint()
	in.bytes(in.uint(), 16) // its fourcc
	base, s := in.uint(), &streamHeader{ptsBits: in.uint()}
	in.uint() // max_pts_distance
	in.uint() // decode_delay
	in.uint() // flags
	s.Config = in.bytes(in.uint(), maxPacketSize)
	if class == classVideo {
		number := func() int { return int(min(in.uint(), math.MaxInt32)) }
		s.Width, s.Height, s.AspectX, s.AspectY = number(), number(), number(), number()
	}
	if base >= uint64(len(main.timeBases)) || s.ptsBits > 32 {
		in.fail(errors.New("the stream header is invalid"))
		return nil
	}
	s.timeBase = main.timeBases[base]
	return s
}

// signed maps 0, 1, 2, 3, 4 to 0, 1, -1, 2, -2.
func signed(v uint64) int64 {
	if v%2 == 0 {
		return -int64(v / 2)
	}
	return int64(v/2) + 1
}

// fields reads NUT's numbers and strings, and keeps the first error.
type fields struct {
	r interface {
		io.Reader
		io.ByteReader
	}
	err error
	// buffer, if not nil, supplies the memory for bytes.
	buffer func(size int) []byte
}

func (f *fields) fail(err error) {
	if f.err == nil {
		f.err = err
	}
}

func (f *fields) byte() byte {
	if f.err != nil {
		return 0
	}
	b, err := f.r.ReadByte()
	f.fail(err)
	return b
}

// uint reads seven bits a byte, the most significant first.
func (f *fields) uint() (v uint64) {
	for range 10 {
		b := f.byte()
		v = v<<7 | uint64(b&0x7F)
		if b&0x80 == 0 {
			return v
		}
	}
	f.fail(errors.New("a number has no end"))
	return 0
}

func (f *fields) bytes(n, limit uint64) []byte {
	if n > limit {
		f.fail(fmt.Errorf("a field has %d bytes, and the limit is %d", n, limit))
	}
	if f.err != nil {
		return nil
	}
	var b []byte
	if f.buffer != nil {
		b = f.buffer(int(n))
	} else {
		b = make([]byte, n)
	}
	_, err := io.ReadFull(f.r, b)
	f.fail(err)
	return b
}

func (f *fields) skipChecksum() { f.bytes(4, 4) }
