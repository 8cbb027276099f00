// Package bridge is the core of wmbridge: packets, tracks, and the publishing points that
// join one source to many readers. It knows no protocol.
//
// A source adapter claims a [Point] and writes [Packet] values to the [Source] that it
// gets. The point moves them onto its own timeline and publishes them on a [Stream]. An
// output adapter subscribes to a stream and pulls from its [Reader], which is a cursor
// into a bounded buffer: nothing that a reader does can slow the source or another reader.
package bridge
