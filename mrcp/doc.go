// Package mrcp implements a client and a server for the Media Resource Control
// Protocol (MRCP), by which a program uses a remote speech synthesizer or
// recognizer.
//
// It supports version 1 (RFC 4463, over RTSP) and version 2 (RFC 6787, over SIP
// and TCP) through one API. Methods, events, headers, media types, completion
// causes and scales are always written as in version 2, and are translated on
// the wire for version 1.
//
// A client starts with [Dial]. [NewServer] starts a server for a [Synthesizer],
// a [Recognizer] or both.
package mrcp
