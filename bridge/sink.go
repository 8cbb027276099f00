package bridge

// Sink receives a stream from its writer. A *Stream is a sink, and a filter is a sink that
// writes on to another. No method waits for the packets' readers, and calls are made one
// at a time.
type Sink interface {
	// SetFormat describes the packets that follow.
	SetFormat(*Format)
	// Publish hands over packets, which the sink may change. It does not keep the
	// slice.
	Publish(...*Packet)
	// End says that nothing follows until the next SetFormat.
	End()
}

// CueFormat is the format of a stream of caption cues: UTF-8 text on track 0.
func CueFormat() *Format { return &Format{Tracks: []Track{{Kind: Text, Codec: "text"}}} }
