// Package wmsp implements the Windows Media HTTP Streaming Protocol (MS-WMSP),
// which players know as mmsh://. [Server] serves live streams and files, and
// [Dial] plays a stream. Section numbers in comments are those of MS-WMSP.
package wmsp
