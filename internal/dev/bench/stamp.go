package main

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"time"
)

// stamp is appended to each frame of an untranscoded stream, so that a player of any
// protocol can tell the frame's number and age. It is written in hex, so that no
// H.264 parser can mistake it for a start code.
type stamp struct {
	track  uint8
	number uint32
	sent   time.Time
}

const stampBytes = 1 + 4 + 8

var stampMark = []byte("stamp")

func (s stamp) append(frame []byte) []byte {
	raw := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32([]byte{s.track}, s.number), uint64(s.sent.UnixNano()))
	return append(hex.AppendEncode(frame, raw), stampMark...)
}

// tail keeps the last bytes of one stream's payloads, since a stamp can be split
// between two.
type tail [2*stampBytes + 5]byte

// add takes a payload, and returns the stamp that it completes, if any.
func (t *tail) add(payload []byte) (stamp, bool) {
	payload = payload[max(len(payload)-len(t), 0):]
	copy(t[copy(t[:], t[len(payload):]):], payload)
	var raw [stampBytes]byte
	if len(payload) == 0 || !bytes.HasSuffix(t[:], stampMark) {
		return stamp{}, false
	}
	_, err := hex.Decode(raw[:], t[:2*stampBytes])
	return stamp{raw[0], binary.BigEndian.Uint32(raw[1:]), time.Unix(0, int64(binary.BigEndian.Uint64(raw[5:])))}, err == nil
}
