// Package annexb splits an H.264 byte stream (ITU-T H.264, annex B) into NAL units. Unlike
// mediacommon's parser it copies nothing, and sets no limit on the number of slices, which
// an encoder on many cores would exceed.
package annexb

import (
	"bytes"
	"iter"
)

var startCode = []byte{0, 0, 1}

// Units yields the NAL units in b, none of them empty.
func Units(b []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		_, rest, more := bytes.Cut(b, startCode)
		for more {
			var unit []byte
			unit, rest, more = bytes.Cut(rest, startCode)
			if unit = bytes.TrimRight(unit, "\x00"); len(unit) > 0 && !yield(unit) {
				return
			}
		}
	}
}
