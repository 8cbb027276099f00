package asftrack

import (
	"crypto/rand"
	"encoding/binary"
	"fmt"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// This file has the messages that MS-RTSP borrows from MS-WMSP.

// ContentDescription returns a content description list (MS-WMSP 2.2.4). Each value
// stands behind its length, so any text is safe in it.
func ContentDescription(c asf.Content) string {
	const wideString = 31
	list := fmt.Appendf(nil, "8,language,%d,0,", wideString)
	for _, pair := range [][2]string{{"title", c.Title}, {"author", c.Author}, {"copyright", c.Copyright}, {"description", c.Description}} {
		if name, value := pair[0], pair[1]; value != "" {
			list = fmt.Appendf(list, ",%d,%s,%d,%d,%s", len(name), name, wideString, len(value), value)
		}
	}
	return string(list) + "\r\n"
}

const (
	pairHeaderSize      = 8
	shortPair, longPair = 504, 1048

	// PacketPairsSize is the size of the three $P together, whatever the head.
	PacketPairsSize = 3*pairHeaderSize + 2*shortPair + longPair
)

// PacketPairs returns the three $P that follow an answer's head (MS-WMSP 2.2.3.7).
// A player times them, so each is for a write of its own, the first with the head.
//
// Unlike any other packet's, their PacketLength leaves out the Reason and is not
// their true size: the first gives up room for the head, and the last makes it good.
func PacketPairs(headSize int) [][]byte {
	moved := min(headSize, shortPair)
	pair := func(stated, size int) []byte {
		b := append(make([]byte, 0, pairHeaderSize+size), '$', 'P')
		b = binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint16(b, uint16(stated)), uint32(moved))
		b = b[:cap(b)]
		rand.Read(b[pairHeaderSize:])
		return b
	}
	return [][]byte{pair(shortPair, shortPair-moved), pair(shortPair, shortPair), pair(longPair, longPair+moved)}
}
