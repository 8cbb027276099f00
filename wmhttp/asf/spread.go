package asf

// spread is the interleaving of an audio stream (9.1.1). On the wire a frame is
// span rows of chunks, and the decoder needs them column by column.
type spread struct {
	span, rowSize, chunkSize int
}

func newSpread(s *Stream) spread {
	if s.Type != AudioMedia || s.ErrorCorrection != AudioSpread {
		return spread{}
	}
	d := decoder{b: s.ErrorCorrectionData}
	return spread{span: int(d.u8()), rowSize: int(d.u16()), chunkSize: int(d.u16())}
}

// applies reports whether a frame is interleaved. A frame of another size, such
// as a short one at the end of a file, is not.
func (s spread) applies(frame []byte) bool {
	return s.span > 1 && s.chunkSize > 0 && s.rowSize > s.chunkSize && s.rowSize%s.chunkSize == 0 &&
		len(frame) == s.span*s.rowSize
}

func (s spread) undo(frame []byte) []byte {
	if !s.applies(frame) {
		return frame
	}
	return transpose(frame, s.span, s.rowSize/s.chunkSize, s.chunkSize)
}

func (s spread) apply(frame []byte) []byte {
	if !s.applies(frame) {
		return frame
	}
	return transpose(frame, s.rowSize/s.chunkSize, s.span, s.chunkSize)
}

func transpose(b []byte, rows, columns, chunkSize int) []byte {
	out := make([]byte, 0, len(b))
	for column := range columns {
		for row := range rows {
			start := (row*columns + column) * chunkSize
			out = append(out, b[start:start+chunkSize]...)
		}
	}
	return out
}
