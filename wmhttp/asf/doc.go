// Package asf reads and writes the Advanced Systems Format, the container of
// Windows Media files and streams. Section numbers in comments are those of the
// ASF specification, revision 01.20.03.
//
// It has three levels. [Header] and [Packet] are the structures on the wire.
// [Demuxer] and [Muxer] turn packets into whole [Frame] values and back, for
// protocols that carry one packet at a time. [Reader] and [Writer] do the same
// for files and pipes.
package asf

// Limits on what is read. Each is checked before memory is allocated.
const (
	MaxHeaderSize = 16 << 20
	MaxFrameSize  = 16 << 20
	MaxPacketSize = 1 << 20
)
