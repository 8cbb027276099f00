package asf

import (
	"fmt"
	"math"
	"slices"
	"strconv"
)

// Content is the Content Description Object (3.10).
type Content struct {
	Title, Author, Copyright, Description, Rating string
}

func (c *Content) fields() []*string {
	return []*string{&c.Title, &c.Author, &c.Copyright, &c.Description, &c.Rating}
}

func (p *headerParser) content(d *decoder) bool {
	var c Content
	sizes := []uint16{d.u16(), d.u16(), d.u16(), d.u16(), d.u16()}
	for i, field := range c.fields() {
		*field = d.text(int(sizes[i]))
	}
	if !d.short {
		p.Content = c
	}
	return !d.short
}

func (c *Content) write(e *encoder) {
	if *c == (Content{}) {
		return
	}
	e.object(idContent, func() {
		var texts []byte
		for _, field := range c.fields() {
			b := fitText(*field, math.MaxUint16)
			e.count("the size of a content description", len(b))
			texts = append(texts, b...)
		}
		e.bytes(texts)
	})
}

// Place identifies the header object that holds an attribute.
type Place uint8

// The places of attributes. Attribute.Stream applies only to InMetadata and
// InLibrary. Only InLibrary supports Attribute.Language, and values above 64
// KiB.
const (
	InContent  Place = iota // the Extended Content Description Object (3.11)
	InMetadata              // the Metadata Object (4.7)
	InLibrary               // the Metadata Library Object (4.8)
)

// ValueType is the type of an attribute's value.
type ValueType uint16

// The types of value.
const (
	TextValue ValueType = iota // UTF-16
	BytesValue
	BoolValue
	Uint32Value
	Uint64Value
	Uint16Value
	GUIDValue
)

// Attribute is one named value of metadata, such as "WM/AlbumTitle".
type Attribute struct {
	Place    Place
	Stream   uint16 // zero for the whole file
	Language uint16 // an index into Header.Languages
	Name     string
	Type     ValueType
	Value    []byte // as on the wire
}

// Uint returns a numeric or boolean value, and false for any other type.
func (a Attribute) Uint() (uint64, bool) {
	if a.Type < BoolValue || a.Type > Uint16Value || len(a.Value) > 8 {
		return 0, false
	}
	var b [8]byte
	copy(b[:], a.Value)
	return le.Uint64(b[:]), true
}

// String returns the value in readable form.
func (a Attribute) String() string {
	n, numeric := a.Uint()
	switch {
	case a.Type == TextValue:
		return decodeText(a.Value)
	case a.Type == BoolValue:
		return strconv.FormatBool(n != 0)
	case numeric:
		return strconv.FormatUint(n, 10)
	case a.Type == GUIDValue && len(a.Value) == len(GUID{}):
		return GUID(a.Value).String()
	}
	return fmt.Sprintf("(%d bytes)", len(a.Value))
}

// PixelAspect returns the pixel aspect ratio of a video stream, if the metadata
// gives one.
func (h *Header) PixelAspect(s *Stream) (x, y int, ok bool) {
	find := func(name string) int {
		value := uint64(0)
		for _, a := range h.Attributes {
			if a.Name == name && (a.Stream == uint16(s.Number) || a.Stream == 0 && value == 0) {
				value, _ = a.Uint()
			}
		}
		if value > math.MaxInt32 {
			return 0
		}
		return int(value)
	}
	x, y = find("AspectRatioX"), find("AspectRatioY")
	return x, y, x > 0 && y > 0
}

func (p *headerParser) attributes(d *decoder, place Place) bool {
	// The specification allows one object per place. Enforcing that also keeps
	// the count within 16 bits when the header is written.
	if p.described[place] {
		return false
	}
	var list []Attribute
	for n := d.u16(); n > 0 && !d.short; n-- {
		a := Attribute{Place: place}
		if place == InContent {
			a.Name = d.text(int(d.u16()))
			a.Type = ValueType(d.u16())
			a.Value = d.bytes(int(d.u16()))
		} else {
			a.Language, a.Stream = d.u16(), d.u16()
			nameSize := d.u16()
			a.Type = ValueType(d.u16())
			valueSize := d.u32()
			a.Name, a.Value = d.text(int(nameSize)), d.bytes(int(valueSize))
		}
		list = append(list, a)
	}
	if d.short {
		return false
	}
	p.Attributes, p.described[place] = append(p.Attributes, list...), len(list) > 0
	return true
}

func (h *Header) writeAttributes(e *encoder, place Place) {
	list := slices.DeleteFunc(slices.Clone(h.Attributes), func(a Attribute) bool { return a.Place != place })
	if len(list) == 0 {
		return
	}
	e.object([...]GUID{idExtendedContent, idMetadata, idMetadataLibrary}[place], func() {
		e.count("the number of attributes", len(list))
		for _, a := range list {
			name := fitText(a.Name, math.MaxUint16)
			if place == InContent {
				e.sized("the size of an attribute's name", name)
				e.u16(uint16(a.Type))
				e.sized("the size of attribute "+a.Name, a.Value)
				continue
			}
			e.u16(a.Language)
			e.u16(a.Stream)
			e.count("the size of an attribute's name", len(name))
			e.u16(uint16(a.Type))
			e.u32(uint32(len(a.Value)))
			e.bytes(name)
			e.bytes(a.Value)
		}
	})
}

// TextAttribute returns a text attribute that applies to the whole file.
func TextAttribute(name, value string) Attribute {
	return Attribute{Name: name, Type: TextValue, Value: encodeText(value)}
}
