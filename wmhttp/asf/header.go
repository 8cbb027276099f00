package asf

import (
	"slices"
	"time"
)

// Header is everything before the first data packet: the ASF Header Object and
// the fixed start of the Data Object. Objects for which it has no field are kept
// unchanged.
type Header struct {
	File FileProperties
	// Streams is in the order of declaration, by which players number them.
	Streams    []Stream
	Exclusions []Exclusion
	// Languages holds tags such as "en-us". The first is the default.
	Languages  []string
	Content    Content
	Attributes []Attribute
	Scripts    []ScriptCommand

	// Other and OtherExtended are the remaining objects of the Header Object and
	// of the Header Extension Object.
	Other, OtherExtended []Object

	// DataSize is the size of the Data Object, including its own 50-byte prefix.
	// It is meaningless in a broadcast.
	DataSize uint64
}

// Object is a header object that is not interpreted.
type Object struct {
	ID   GUID
	Data []byte // without the ID and size
}

// FileProperties is the File Properties Object (3.2). In a broadcast, Size,
// Packets and the two durations are meaningless.
type FileProperties struct {
	ID           GUID
	Size         uint64
	Created      uint64 // in units of 100 ns since 1601
	Packets      uint64
	PlayDuration time.Duration // includes the preroll
	SendDuration time.Duration
	// Preroll is how much a player buffers. It is added to every presentation
	// time on the wire.
	Preroll   time.Duration
	Broadcast bool
	Seekable  bool
	// PacketSize is the size of a data packet. MinPacketSize is zero unless the
	// header departs from the specification by naming a different minimum.
	PacketSize, MinPacketSize int
	MaxBitrate                uint32
}

// Exclusion is a set of streams of which only one is played (3.8, 4.2).
type Exclusion struct {
	Type    GUID // such as ExcludeByBitrate
	Streams []uint16
	// Advanced puts the exclusion in the Header Extension Object, which old
	// players ignore.
	Advanced bool
}

// Stream returns the stream with the given number, or nil.
func (h *Header) Stream(number uint8) *Stream {
	for i := range h.Streams {
		if h.Streams[i].Number == number {
			return &h.Streams[i]
		}
	}
	return nil
}

// Language returns the language of s, or "" if the header names none.
func (h *Header) Language(s *Stream) string {
	if s.Extended == nil || int(s.Extended.Language) >= len(h.Languages) {
		return ""
	}
	return h.Languages[s.Extended.Language]
}

// Protected reports whether the header holds a DRM object.
func (h *Header) Protected() bool {
	drm := func(o Object) bool {
		return o.ID == idEncryption || o.ID == idExtendedEncryption || o.ID == idAdvancedEncryption || o.ID == idPlayReady
	}
	return slices.ContainsFunc(h.Other, drm) || slices.ContainsFunc(h.OtherExtended, drm)
}

// AsBroadcast returns a header for sending the same content live. It has no
// size, duration, stream start and end times, or objects that point into a file.
// It shares memory with h.
func (h *Header) AsBroadcast() *Header {
	live := *h
	live.File.Broadcast, live.File.Seekable = true, false
	live.File.Size, live.File.Packets, live.File.PlayDuration, live.File.SendDuration = 0, 0, 0, 0
	live.File.MinPacketSize = 0
	live.DataSize = dataPrefixSize
	live.Streams = slices.Clone(h.Streams)
	for i, s := range live.Streams {
		if s.Extended != nil {
			endless := *s.Extended
			endless.Start, endless.End = 0, 0
			live.Streams[i].Extended = &endless
		}
	}
	fileOnly := func(o Object) bool {
		return o.ID == idMarker || o.ID == idPadding ||
			o.ID == idIndexParameters || o.ID == idMediaObjectIndexSettings || o.ID == idTimecodeIndexParameters
	}
	live.Other = slices.DeleteFunc(slices.Clone(h.Other), fileOnly)
	live.OtherExtended = slices.DeleteFunc(slices.Clone(h.OtherExtended), fileOnly)
	return &live
}
