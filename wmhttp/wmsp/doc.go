// Package wmsp speaks the Windows Media HTTP Streaming Protocol (MS-WMSP), which
// players know as mmsh://. [Server] answers Describe and Play for live points,
// and [Dial] plays a stream. Section numbers in comments are the specification's.
package wmsp
