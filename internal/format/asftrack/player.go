package asftrack

import (
	"crypto/rand"
	"encoding/binary"
	"fmt"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// This file has the messages that MS-RTSP borrows from MS-WMSP.

// ContentDescription returns a content description list (MS-WMSP 2.2.4). Each value is
// preceded by its length, so it needs no escaping.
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

	// PacketPairsSize is the size of the three $P together, whatever the size of the
	// response's header.
	PacketPairsSize = 3*pairHeaderSize + 2*shortPair + longPair
)

// PacketPairs returns the three $P that follow a response's header (MS-WMSP 2.2.3.7). A
// player times their arrival, so each must be written separately, the first together with
// the header.
//
// Unlike in other packets, their PacketLength leaves out the Reason and is not their true
// size. The first is shorter by the size of the response's header, and the last is longer by
// as much.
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
