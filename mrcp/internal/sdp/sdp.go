// Package sdp reads and writes the session descriptions that set up MRCP sessions.
package sdp

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	pion "github.com/pion/sdp/v3"

	"github.com/wmbridge/wmbridge/mrcp/internal/media"
)

const (
	maxSize  = 16 << 10
	maxMedia = 16
)

// The protocols of the two kinds of media.
const (
	ProtoAudio   = "RTP/AVP"
	ProtoControl = "TCP/MRCPv2"
)

// The directions, as the writer of a description sees them.
const (
	SendOnly = "sendonly"
	RecvOnly = "recvonly"
	SendRecv = "sendrecv"
	Inactive = "inactive"
)

// Attr is an "a=" line.
type Attr struct{ Key, Value string }

// Media is an "m=" section.
type Media struct {
	Kind, Proto string
	Addr        netip.Addr // from "c="; invalid if that names no host by number
	Port        uint16
	Formats     []string
	Attrs       []Attr
}

// Parse returns the sections of a description.
func Parse(b []byte) ([]Media, error) {
	if len(b) > maxSize {
		return nil, fmt.Errorf("the SDP is over the limit of %d bytes", maxSize)
	}
	var d pion.SessionDescription
	if err := d.UnmarshalString(tidy(string(b))); err != nil {
		return nil, fmt.Errorf("the SDP: %w", err)
	}
	if len(d.MediaDescriptions) > maxMedia {
		return nil, fmt.Errorf("the SDP has over %d media", maxMedia)
	}
	var sections []Media
	for _, md := range d.MediaDescriptions {
		name := md.MediaName
		m := Media{Kind: name.Media, Proto: strings.Join(name.Protos, "/"), Port: uint16(name.Port.Value), Formats: name.Formats}
		if c := cmp.Or(md.ConnectionInformation, d.ConnectionInformation); c != nil && c.Address != nil {
			if addr, err := netip.ParseAddr(c.Address.Address); err == nil && !addr.IsUnspecified() {
				m.Addr = addr.Unmap()
			}
		}
		for _, a := range slices.Concat(md.Attributes, d.Attributes) {
			m.Attrs = append(m.Attrs, Attr{a.Key, strings.TrimSpace(a.Value)})
		}
		sections = append(sections, m)
	}
	return sections, nil
}

// tidy keeps the lines that matter under a sound preamble. Peers leave out or
// misplace the others, which the parser would refuse.
func tidy(text string) string {
	var connection, rest strings.Builder
	inMedia := false
	for _, line := range strings.FieldsFunc(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		line = strings.TrimSpace(line)
		switch kind, _, _ := strings.Cut(line, "="); {
		case kind == "c" && !inMedia:
			connection.WriteString(line + "\r\n")
		case kind == "c", kind == "a", kind == "m":
			inMedia = inMedia || kind == "m"
			rest.WriteString(line + "\r\n")
		}
	}
	return "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-\r\n" + connection.String() + "t=0 0\r\n" + rest.String()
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

// Audio returns a section for sound in 20 ms packets.
func Audio(port uint16, direction string, codecs ...media.Codec) Media {
	m := Media{Kind: "audio", Proto: ProtoAudio, Port: port}
	for _, c := range codecs {
		if c.Name == "" {
			continue
		}
		number := strconv.Itoa(int(c.Type))
		m.Formats = append(m.Formats, number)
		m.Attrs = append(m.Attrs, Attr{"rtpmap", fmt.Sprintf("%s %s/%d", number, c.Name, c.Rate)})
		if c.Name == media.Events {
			m.Attrs = append(m.Attrs, Attr{"fmtp", number + " 0-15"})
		}
	}
	m.Attrs = append(m.Attrs, Attr{Key: direction}, Attr{"ptime", "20"})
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
