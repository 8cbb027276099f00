package asf

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	objectPrefixSize = 24 // an object's ID and size
	headerPrefixSize = 30 // the same, an object count and two reserved bytes
	dataPrefixSize   = 50
	minPacketSize    = 24 // the smallest packet that holds a byte of a frame
	maxPreroll       = time.Hour
)

// ErrNotASF means that the input does not begin with an ASF header.
var ErrNotASF = errors.New("asf: not an ASF (Windows Media) header")

// headerSize reads the size of the Header Object from its first bytes.
func headerSize(b []byte) (int, error) {
	d := decoder{b: b}
	id, size := d.guid(), d.u64()
	switch {
	case id != idHeader:
		return 0, ErrNotASF
	case d.short:
		return 0, fmt.Errorf("%w inside the header", ErrCutOff)
	case size < headerPrefixSize:
		return 0, fmt.Errorf("asf: the header claims a size of only %d bytes", size)
	case size > MaxHeaderSize:
		return 0, fmt.Errorf("asf: the header has %d bytes, and the limit is %d", size, MaxHeaderSize)
	}
	return int(size), nil
}

// ParseHeader reads a Header Object and, if b has them, the 50 bytes that start
// the Data Object. The result shares no memory with b.
//
// A damaged object that playback does not need, such as metadata, is no error.
// It is kept unchanged in Other or OtherExtended.
func ParseHeader(b []byte) (*Header, error) {
	size, err := headerSize(b)
	if err != nil {
		return nil, err
	}
	if size > len(b) {
		return nil, fmt.Errorf("asf: the header is cut off after %d of %d bytes", len(b), size)
	}
	p := headerParser{Header: &Header{DataSize: dataPrefixSize}}
	// The object count is wrong in some files, so only the sizes are used.
	if err := eachObject(bytes.Clone(b[headerPrefixSize:size]), p.topLevel); err != nil {
		return nil, fmt.Errorf("asf: %w", err)
	}
	if err := p.finish(); err != nil {
		return nil, fmt.Errorf("asf: %w", err)
	}
	if d := (decoder{b: b[size:]}); len(d.b) > 0 {
		id, dataSize := d.guid(), d.u64()
		if d.short || id != idData {
			return nil, errors.New("asf: the header is not followed by a Data Object")
		}
		p.DataSize = dataSize
	}
	return p.Header, nil
}

func eachObject(b []byte, visit func(Object) error) error {
	for d := (decoder{b: b}); len(d.b) >= objectPrefixSize; {
		id, size := d.guid(), d.u64()
		if size == 0 && id == (GUID{}) {
			break // zeros that a tag editor left behind
		}
		if size < objectPrefixSize || size-objectPrefixSize > uint64(len(d.b)) {
			return fmt.Errorf("header object %s claims %d bytes, and %d are left", id, size, len(d.b)+objectPrefixSize)
		}
		if err := visit(Object{ID: id, Data: d.bytes(int(size - objectPrefixSize))}); err != nil {
			return err
		}
	}
	return nil
}

// headerParser collects objects, which may come in any order, into a Header.
type headerParser struct {
	*Header
	hasFile   bool
	described [InLibrary + 1]bool // the places whose attributes have been read
	bitrates  map[uint8]uint32
	extended  []extendedObject
}

type extendedObject struct {
	Object
	stream     uint16
	properties *ExtendedStream
}

func (p *headerParser) topLevel(o Object) error {
	d := &decoder{b: o.Data}
	understood := false
	switch o.ID {
	case idFileProperties:
		return p.fileProperties(d)
	case idStreamProperties:
		return p.stream(d, false)
	case idHeaderExtension:
		d.bytes(len(GUID{}) + 2)
		// Skip the inner size, which tag editors leave stale. The object's own
		// size is right.
		d.u32()
		return eachObject(d.b, p.extension)
	case idStreamBitrates:
		understood = p.streamBitrates(d)
	case idBitrateExclusion:
		understood = p.exclusion(d, false)
	case idContent:
		understood = p.content(d)
	case idExtendedContent:
		understood = p.attributes(d, InContent)
	case idScriptCommand:
		understood = p.scripts(d)
	}
	if !understood {
		p.Other = append(p.Other, o)
	}
	return nil
}

func (p *headerParser) extension(o Object) error {
	d := &decoder{b: o.Data}
	understood := false
	switch o.ID {
	case idExtendedStream:
		return p.extendedStream(o)
	case idStreamProperties: // section 4: readers should accept it here too
		return p.stream(d, true)
	case idAdvancedExclusion:
		understood = p.exclusion(d, true)
	case idLanguageList:
		understood = p.languages(d)
	case idMetadata:
		understood = p.attributes(d, InMetadata)
	case idMetadataLibrary:
		understood = p.attributes(d, InLibrary)
	}
	if !understood {
		p.OtherExtended = append(p.OtherExtended, o)
	}
	return nil
}

func (p *headerParser) fileProperties(d *decoder) error {
	f := FileProperties{
		ID: d.guid(), Size: d.u64(), Created: d.u64(), Packets: d.u64(),
		PlayDuration: d.duration(tick), SendDuration: d.duration(tick),
	}
	// Some encoders fill only the low half of the preroll.
	f.Preroll = time.Duration(uint32(d.u64())) * time.Millisecond
	flags, smallest, size := d.u32(), d.u32(), d.u32()
	f.Broadcast, f.Seekable, f.MaxBitrate = flags&1 != 0, flags&2 != 0, d.u32()
	switch {
	case d.short:
		return errors.New("the File Properties Object is cut off")
	case size < minPacketSize || size > MaxPacketSize:
		return fmt.Errorf("the packet size is %d bytes, and must be from %d to %d", size, minPacketSize, MaxPacketSize)
	case f.Preroll > maxPreroll:
		return fmt.Errorf("the preroll is %v, and the limit is %v", f.Preroll, maxPreroll)
	}
	f.PacketSize = int(size)
	if smallest < size {
		f.MinPacketSize = int(smallest)
	}
	p.File, p.hasFile = f, true
	return nil
}

func (p *headerParser) streamBitrates(d *decoder) bool {
	bitrates := make(map[uint8]uint32)
	for n := d.u16(); n > 0 && !d.short; n-- {
		number := uint8(d.u16() & streamNumberMask)
		bitrates[number] = d.u32()
	}
	if !d.short {
		p.bitrates = bitrates
	}
	return !d.short
}

func (p *headerParser) exclusion(d *decoder, advanced bool) bool {
	x := Exclusion{Type: d.guid(), Advanced: advanced}
	for n := d.u16(); n > 0 && !d.short; n-- {
		x.Streams = append(x.Streams, d.u16())
	}
	if !d.short {
		p.Exclusions = append(p.Exclusions, x)
	}
	return !d.short
}

func (p *headerParser) languages(d *decoder) bool {
	var tags []string
	for n := d.u16(); n > 0 && !d.short; n-- {
		tags = append(tags, d.text(int(d.u8())))
	}
	if !d.short {
		p.Languages = tags
	}
	return !d.short
}

// finish joins the objects that describe the same stream.
func (p *headerParser) finish() error {
	if !p.hasFile {
		return errors.New("the header has no File Properties Object")
	}
	if len(p.Streams) == 0 {
		return errors.New("the header declares no stream")
	}
	for _, x := range p.extended {
		if s := p.Stream(uint8(x.stream)); x.stream <= streamNumberMask && s != nil && s.Extended == nil {
			s.Extended = x.properties
		} else {
			p.OtherExtended = append(p.OtherExtended, x.Object)
		}
	}
	for i := range p.Streams {
		p.Streams[i].Bitrate = p.bitrates[p.Streams[i].Number]
	}
	// The order of objects is not significant, so sort to make the result
	// independent of it.
	slices.SortStableFunc(p.Attributes, func(a, b Attribute) int { return int(a.Place) - int(b.Place) })
	slices.SortStableFunc(p.Exclusions, func(a, b Exclusion) int { return int(bit(a.Advanced, 0)) - int(bit(b.Advanced, 0)) })
	// Hidden streams are all in the one Header Extension Object, so make them
	// adjacent.
	if first := slices.IndexFunc(p.Streams, func(s Stream) bool { return s.Hidden }); first >= 0 {
		slices.SortStableFunc(p.Streams[first:], func(a, b Stream) int { return int(bit(b.Hidden, 0)) - int(bit(a.Hidden, 0)) })
	}
	return nil
}
