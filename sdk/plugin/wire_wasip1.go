package plugin

import (
	"structs"
	"time"
	"unsafe"
)

const (
	flagKey       = 1
	flagSplice    = 2
	flagEncrypted = 1
)

// wirePacket is the ABI's packet header.
type wirePacket struct {
	_                 structs.HostLayout
	time, duration    int64
	data, size, track uint32
	kind, flags       uint8
	_                 uint16
}

// packet returns the input packet whose header is w.
func (w *wirePacket) packet() Packet {
	p := Packet{
		Track:    int(w.track),
		Kind:     Kind(w.kind),
		Time:     time.Duration(w.time),
		Duration: time.Duration(w.duration),
		Key:      w.flags&flagKey != 0,
		Splice:   w.flags&flagSplice != 0,
	}
	if w.size > 0 {
		p.Data = unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(w), unsafe.Sizeof(*w))), w.size)
	}
	return p
}

// describe fills w in from p, pointing at p's data, which the caller must keep
// alive.
func (w *wirePacket) describe(p *Packet) {
	*w = wirePacket{
		time:     int64(p.Time),
		duration: int64(p.Duration),
		data:     uint32(uintptr(unsafe.Pointer(unsafe.SliceData(p.Data)))),
		size:     uint32(len(p.Data)),
		track:    uint32(p.Track),
		kind:     uint8(p.Kind),
	}
	if p.Key {
		w.flags |= flagKey
	}
	if p.Splice {
		w.flags |= flagSplice
	}
}

// wireTrack is the ABI's track.
type wireTrack struct {
	_                                  structs.HostLayout
	id                                 uint32
	kind, flags                        uint8
	channels                           uint16
	sampleRate, width, height, bitrate uint32
	frameDuration                      int64
	codec, language                    [16]byte
}

func (w *wireTrack) track() Track {
	return Track{
		ID:            int(w.id),
		Kind:          Kind(w.kind),
		Codec:         unpad(w.codec[:]),
		Language:      unpad(w.language[:]),
		Encrypted:     w.flags&flagEncrypted != 0,
		Bitrate:       int(w.bitrate),
		Channels:      int(w.channels),
		SampleRate:    int(w.sampleRate),
		Width:         int(w.width),
		Height:        int(w.height),
		FrameDuration: time.Duration(w.frameDuration),
	}
}

func unpad(b []byte) string {
	for len(b) > 0 && b[len(b)-1] == 0 {
		b = b[:len(b)-1]
	}
	return string(b)
}

func decodeMetadata(b string) []Entry {
	var entries []Entry
	for len(b) >= 8 {
		nameEnd := 8 + readSize(b)
		end := nameEnd + readSize(b[4:])
		entries = append(entries, Entry{Name: b[8:nameEnd], Value: b[nameEnd:end]})
		b = b[end:]
	}
	return entries
}

func encodeMetadata(entries []Entry) string {
	var b []byte
	for _, e := range entries {
		b = appendSize(appendSize(b, len(e.Name)), len(e.Value))
		b = append(append(b, e.Name...), e.Value...)
	}
	return string(b)
}

// readSize and appendSize replace encoding/binary, which would link in reflect.
func readSize(b string) int {
	return int(b[0]) | int(b[1])<<8 | int(b[2])<<16 | int(b[3])<<24
}

func appendSize(b []byte, n int) []byte {
	return append(b, byte(n), byte(n>>8), byte(n>>16), byte(n>>24))
}
