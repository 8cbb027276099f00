package asf

import (
	"io"
	"time"
)

const (
	simpleIndexPrefixSize = 56
	simpleIndexEntrySize  = 6
	// maxIndexObjects is enough for an index of each stream, and the other kinds.
	maxIndexObjects = streamNumberMask + 8
)

// simpleIndex locates a Simple Index Object (6.1), whose entries are read from
// the file on demand. For each interval it gives the packet of one video
// stream's latest keyframe.
type simpleIndex struct {
	offset, entries int64
	interval        time.Duration
}

// findIndexes returns the Simple Index Objects that follow the data. It stops at
// any damage, since seeking works without an index.
func findIndexes(r io.ReaderAt, offset, size int64) (found []simpleIndex) {
	var b [simpleIndexPrefixSize]byte
	for range maxIndexObjects {
		if n, _ := r.ReadAt(b[:], offset); n < len(b) {
			break
		}
		length := le.Uint64(b[16:])
		if length < 24 || length > uint64(size-offset) {
			break
		}
		x := simpleIndex{offset: offset + simpleIndexPrefixSize, entries: int64(le.Uint32(b[52:])), interval: time.Duration(le.Uint64(b[40:])) * 100}
		if GUID(b[:16]) == idSimpleIndex && x.interval > 0 && x.entries > 0 && simpleIndexPrefixSize+x.entries*simpleIndexEntrySize <= int64(length) {
			found = append(found, x)
		}
		offset += int64(length)
	}
	return found
}

// around returns the packet numbers of the entries just after and just before
// at, which includes the preroll.
func (x simpleIndex) around(r io.ReaderAt, at time.Duration) (packets []int64) {
	before := min(int64(max(at, 0)/x.interval), x.entries-1)
	var b [4]byte
	for _, i := range []int64{min(before+1, x.entries-1), before} {
		if n, _ := r.ReadAt(b[:], x.offset+i*simpleIndexEntrySize); n == len(b) {
			packets = append(packets, int64(le.Uint32(b[:])))
		}
	}
	return packets
}
