package rtsp

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// markerObject is the GUID of the Marker Object (ASF 3.7), which holds a file's chapters.
var markerObject = asf.GUID{0x01, 0xCD, 0x87, 0xF4, 0x51, 0xA9, 0xCF, 0x11, 0x8E, 0xE6, 0x00, 0xC0, 0x0C, 0x20, 0x53, 0x65}

// leanHeader returns the file's header for the SDP: that of a broadcast, with the markers.
func (c *content) leanHeader() ([]byte, error) {
	stored := c.file.Header()
	h := stored.AsBroadcast()
	for _, object := range stored.Other {
		if object.ID != markerObject {
			continue
		}
		if shifted, ok := shiftMarkers(object.Data, c.origin); ok {
			h.Other = append(h.Other, asf.Object{ID: markerObject, Data: shifted})
		}
	}
	b, err := asftrack.Trim(h, maxSDPHeader)
	if len(b) > maxSDPHeader && !c.windowsMedia {
		return asftrack.BroadcastHeader(stored, maxSDPHeader) // with the markers, FFmpeg could not play at all
	}
	return b, err
}

// shiftMarkers returns the body of a Marker Object with its times counted from origin. It
// reports false if the body needs shifting and is truncated.
func shiftMarkers(body []byte, origin time.Duration) ([]byte, bool) {
	const (
		countAt, nameLengthAt, nameAt = 16, 22, 24
		// The offsets within a marker.
		timeAt, sendTimeAt, textLengthAt, textAt = 8, 18, 26, 30
	)
	if origin == 0 {
		return body, true
	}
	if len(body) < nameAt {
		return nil, false
	}
	le, shifted := binary.LittleEndian, slices.Clone(body)
	hundredsOfNanoseconds, milliseconds := uint64(origin/100), uint32(origin.Milliseconds())
	next := nameAt + int64(le.Uint16(body[nameLengthAt:]))
	for range le.Uint32(body[countAt:]) {
		if next+textAt > int64(len(body)) {
			return nil, false
		}
		marker := shifted[next:]
		le.PutUint64(marker[timeAt:], max(le.Uint64(marker[timeAt:]), hundredsOfNanoseconds)-hundredsOfNanoseconds)
		le.PutUint32(marker[sendTimeAt:], max(le.Uint32(marker[sendTimeAt:]), milliseconds)-milliseconds)
		next += textAt + 2*int64(le.Uint32(marker[textLengthAt:]))
	}
	return shifted, next <= int64(len(body))
}
