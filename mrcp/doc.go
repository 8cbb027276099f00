// Package mrcp is a client and a server for the Media Resource Control Protocol,
// by which a program has speech synthesized and recognized elsewhere.
//
// It speaks version 1 (RFC 4463, over RTSP) and version 2 (RFC 6787, over SIP and
// TCP) through one API. Methods, events, headers, media types, completion causes
// and scales are always written as in version 2, and translated on the wire.
//
// A client starts with [Dial]. A server is [NewServer] in front of a
// [Synthesizer], a [Recognizer] or both.
package mrcp
