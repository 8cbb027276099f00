// Clock is an output plugin that stamps each H.264 frame with the time at which
// it left the transcoder. The stamp can match a recording to other records, or
// measure the delay to a player. It has no settings.
//
// The stamp is an SEI message of user data unregistered (H.264, annex D), which
// players ignore. Its UUID is 3f9d6c1e-52b7-4a68-9e41-d7c08a25b6f3, and its data
// is the microseconds since 1970 in UTC, as 8 big-endian bytes.
package main

import (
	"bytes"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

func init() { plugin.Register(plugin.Output, plugin.Video, New) }

func main() {}

const uuid = "\x3f\x9d\x6c\x1e\x52\xb7\x4a\x68\x9e\x41\xd7\xc0\x8a\x25\xb6\xf3"

// Types of NAL unit (table 7-1), and of SEI message.
const (
	unitSlice    = 1
	unitIDRSlice = 5
	unitSEI      = 6

	userDataUnregistered = 5
)

var startCode = []byte{0, 0, 1}

type clock struct {
	host  plugin.Host
	frame []byte // reused, so that a frame costs no allocation
}

// New returns the filter.
func New(host plugin.Host) (plugin.Filter, error) {
	return &clock{host: host}, nil
}

// Packet inserts the stamp just before the first slice, and so after the access
// unit delimiter, the parameter sets and other SEI, as H.264 7.4.1.2.3 requires.
func (c *clock) Packet(p *plugin.Packet) plugin.Verdict {
	at, ok := firstSlice(p.Data)
	if !ok {
		return plugin.Pass
	}
	c.frame = append(c.frame[:0], p.Data[:at]...)
	c.frame = appendStamp(c.frame, c.host.Now())
	c.frame = append(c.frame, p.Data[at:]...)
	p.Data = c.frame
	return plugin.Changed
}

// firstSlice returns where the start code of the first slice begins.
func firstSlice(frame []byte) (at int, ok bool) {
	for {
		i := bytes.Index(frame[at:], startCode)
		header := at + i + len(startCode)
		if i < 0 || header == len(frame) {
			return 0, false
		}
		if unit := frame[header] & 0x1F; unit >= unitSlice && unit <= unitIDRSlice {
			at += i
			if at > 0 && frame[at-1] == 0 {
				at-- // the start code has four bytes
			}
			return at, true
		}
		at = header
	}
}

func appendStamp(b []byte, now time.Time) []byte {
	b = append(b, 0, 0, 0, 1, unitSEI, userDataUnregistered, byte(len(uuid)+8))
	b = append(b, uuid...) // it has no zeros, so it needs no escapes
	for shift := 56; shift >= 0; shift -= 8 {
		next := byte(now.UnixMicro() >> shift)
		// 7.4.1: emulation prevention keeps data from looking like a start code.
		if next <= 3 && b[len(b)-1] == 0 && b[len(b)-2] == 0 {
			b = append(b, 3)
		}
		b = append(b, next)
	}
	return append(b, 0x80) // rbsp_trailing_bits
}
