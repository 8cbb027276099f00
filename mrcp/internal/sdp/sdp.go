// Package sdp reads and writes the session descriptions that set up MRCP sessions.
package sdp

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/sdp"
	"github.com/wmbridge/wmbridge/mrcp/internal/media"
)

// The protocols of the two kinds of media.
const (
	ProtoAudio   = "RTP/AVP"
	ProtoControl = "TCP/MRCPv2"
)

// The directions, from the point of view of the description's author.
const (
	SendOnly = "sendonly"
	RecvOnly = "recvonly"
	SendRecv = "sendrecv"
	Inactive = "inactive"
)

// Attr is an "a=" line.
type Attr = sdp.Attr

// Media is an "m=" section.
type Media struct {
	Kind, Proto string
	Addr        netip.Addr // from "c="; invalid if that is not a specific IP address
	Port        uint16
	Formats     []string
	Attrs       []Attr
}

// Parse returns the sections of a description.
func Parse(b []byte) ([]Media, error) {
	d, err := sdp.Parse(string(b))
	if err != nil {
		return nil, err
	}
	var sections []Media
	for _, m := range d.Media {
		section := Media{Kind: m.Kind, Proto: m.Proto, Port: m.Port, Formats: m.Formats, Attrs: slices.Concat(m.Attrs, d.Attrs)}
		if addr, err := netip.ParseAddr(m.Host); err == nil && !addr.IsUnspecified() {
			section.Addr = addr.Unmap()
		}
		sections = append(sections, section)
	}
	return sections, nil
}

// Marshal writes a description of sections at one address. The version must rise
// when a session's description changes (RFC 3264 8).
func Marshal(addr netip.Addr, version int, sections ...Media) []byte {
	host := "IN IP4 " + addr.String()
	if addr.Is6() {
		host = "IN IP6 " + addr.WithZone("").String()
	}
	b := fmt.Appendf(nil, "v=0\r\no=- 1 %d %s\r\ns=-\r\nc=%s\r\nt=0 0\r\n", version, host, host)
	for _, m := range sections {
		b = fmt.Appendf(b, "m=%s %d %s %s\r\n", m.Kind, m.Port, m.Proto, cmp.Or(strings.Join(m.Formats, " "), "1"))
		for _, a := range m.Attrs {
			b = fmt.Appendf(b, "a=%s\r\n", strings.TrimSuffix(a.Key+":"+a.Value, ":"))
		}
	}
	return b
}

// Control returns a section for a control channel (RFC 6787 4.2).
func Control(port uint16, attrs ...Attr) Media {
	return Media{Kind: "application", Proto: ProtoControl, Port: port, Attrs: attrs}
}

// Audio returns a section for audio in 20 ms packets.
func Audio(port uint16, direction string, codecs ...media.Codec) Media {
	m := Media{Kind: "audio", Proto: ProtoAudio, Port: port}
	for _, c := range codecs {
		if c.Name == "" {
			continue
		}
		number := strconv.Itoa(int(c.Type))
		m.Formats = append(m.Formats, number)
		m.Attrs = append(m.Attrs, Attr{Key: "rtpmap", Value: fmt.Sprintf("%s %s/%d", number, c.Name, c.Rate)})
		if c.Name == media.Events {
			m.Attrs = append(m.Attrs, Attr{Key: "fmtp", Value: number + " 0-15"})
		}
	}
	m.Attrs = append(m.Attrs, Attr{Key: direction}, Attr{Key: "ptime", Value: "20"})
	return m
}

// Attr returns the first value of an attribute, or "".
func (m Media) Attr(key string) string {
	for _, a := range m.Attrs {
		if a.Key == key {
			return a.Value
		}
	}
	return ""
}

// Refused returns the answer that declines m (RFC 3264 6).
func (m Media) Refused() Media { return Media{Kind: m.Kind, Proto: m.Proto, Formats: m.Formats} }

// Reverse returns the direction that answers m's.
func (m Media) Reverse() string {
	for _, a := range m.Attrs {
		switch a.Key {
		case SendOnly:
			return RecvOnly
		case RecvOnly:
			return SendOnly
		case SendRecv, Inactive:
			return a.Key
		}
	}
	return SendRecv
}
