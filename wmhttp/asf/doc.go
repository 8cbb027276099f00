// Package asf reads and writes the Advanced Systems Format, the container of
// Windows Media files and streams. Section numbers in comments are those of the
// ASF specification, revision 01.20.03.
//
// The API has three levels. [Header] and [Packet] are the structures on the
// wire. [Demuxer] and [Muxer] convert between packets and whole [Frame] values,
// for protocols that carry one packet at a time. [Reader] and [Writer] do the
// same for files and pipes.
package asf

// Size limits on input, in bytes. Each is checked before memory is allocated.
const (
	MaxHeaderSize = 16 << 20
	MaxFrameSize  = 16 << 20
	MaxPacketSize = 1 << 20
)
