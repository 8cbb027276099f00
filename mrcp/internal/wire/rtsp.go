package wire

import (
	"bufio"
	"fmt"
	"strconv"
	"strings"
)

// RTSP is a request (Method and URL) or a response (Status and Reason).
type RTSP struct {
	Method, URL string
	Status      int
	Reason      string
	Header      Header
	Body        []byte
}

// ReadRTSP reads the next message. After an error the stream can't be read
// further. With an error it also returns the message, if enough was read to
// respond to it.
func ReadRTSP(r *bufio.Reader) (*RTSP, error) {
	h, err := readHead(r)
	if h.line == "" {
		return nil, err
	}
	m := &RTSP{Header: h.header}
	switch words := strings.Fields(h.line); {
	case len(words) >= 2 && words[0] == "RTSP/1.0":
		m.Status, _ = strconv.Atoi(words[1])
		m.Reason = strings.Join(words[2:], " ")
		if m.Status < 100 || m.Status > 999 {
			return nil, badLine(h)
		}
	case len(words) == 3 && words[2] == "RTSP/1.0" && IsToken(words[0]):
		m.Method, m.URL = words[0], words[1]
	default:
		return m, badLine(h)
	}
	if err != nil {
		return m, err
	}
	size, err := m.Header.contentLength()
	if err != nil {
		return m, err
	}
	m.Header = m.Header.Without("Content-Length")
	m.Body, err = readBody(r, size)
	return m, err
}

// Marshal writes m.
func (m *RTSP) Marshal() []byte {
	if m.Method != "" {
		return m.Header.append(fmt.Appendf(nil, "%s %s RTSP/1.0\r\n", m.Method, m.URL), m.Body)
	}
	return m.Header.append(fmt.Appendf(nil, "RTSP/1.0 %d %s\r\n", m.Status, m.Reason), m.Body)
}

// Reply returns a response to m that repeats its CSeq and Session. Some clients
// keep their session unless the response to TEARDOWN names it.
func (m *RTSP) Reply(status int) *RTSP {
	reply := &RTSP{Status: status, Reason: rtspReasons[status]}
	for _, name := range []string{"CSeq", "Session"} {
		if value, ok := m.Header.Lookup(name); ok {
			reply.Header.Set(name, value)
		}
	}
	return reply
}

// RFC 2326 7.1.1.
var rtspReasons = map[int]string{
	200: "OK", 400: "Bad Request", 404: "Not Found", 405: "Method Not Allowed", 413: "Request Entity Too Large",
	415: "Unsupported Media Type", 454: "Session Not Found", 461: "Unsupported Transport", 503: "Service Unavailable",
}

// SetBody gives m a body and its type.
func (m *RTSP) SetBody(contentType string, body []byte) {
	m.Header.Set(ContentType, contentType)
	m.Body = body
}

// Session returns the session identifier without its parameters.
func (m *RTSP) Session() string {
	id, _, _ := strings.Cut(m.Header.Get("Session"), ";")
	return strings.TrimSpace(id)
}

// Port returns the RTP port in a parameter of the Transport field, or 0.
func (m *RTSP) Port(name string) uint16 {
	first, _, _ := strings.Cut(Param(m.Header.Get("Transport"), name), "-")
	port, err := strconv.ParseUint(first, 10, 16)
	if err != nil {
		return 0
	}
	return uint16(port)
}

// Param returns a parameter of a field of the form "value;name=value;...".
func Param(field, name string) string {
	for _, param := range strings.FieldsFunc(field, func(r rune) bool { return r == ';' || r == ',' }) {
		if key, value, _ := strings.Cut(param, "="); strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// PortPair writes an RTP port and the RTCP port after it.
func PortPair(port uint16) string { return fmt.Sprintf("%d-%d", port, port+1) }
