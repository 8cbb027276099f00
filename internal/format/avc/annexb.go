package avc

import (
	"bytes"
	"iter"
)

var shortStartCode = []byte{0, 0, 1}

// Units yields the NAL units of a byte stream (annex B), none of them empty. Unlike
// mediacommon's parser it copies nothing, and sets no limit on the number of slices, which an
// encoder on many cores would exceed.
func Units(b []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		_, rest, more := bytes.Cut(b, shortStartCode)
		for more {
			var unit []byte
			unit, rest, more = bytes.Cut(rest, shortStartCode)
			if unit = bytes.TrimRight(unit, "\x00"); len(unit) > 0 && !yield(unit) {
				return
			}
		}
	}
}
