//go:build !linux

package rtsp

import "net"

// canSegment is false, since only Linux is known to cut a write into datagrams.
func canSegment(*net.UDPConn) bool { return false }

type segmenter struct{}

func (segmenter) every(int) []byte { return nil }
