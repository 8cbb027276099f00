// Package rawclient lets a test write HTTP, RTSP and SIP requests as text, so that it
// can send what a real client would not.
package rawclient

import (
	"bufio"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"strconv"
	"strings"
	"testing"
)

// These header fields make a request look like that of a certain client.
const (
	AsEncoder     = "User-Agent: WMEncoder/11.0\r\n"
	AsPushSetup   = AsEncoder + "Content-Type: application/x-wms-pushsetup\r\n"
	AsPushStart   = AsEncoder + "Content-Type: application/x-wms-pushstart\r\n"
	AsPlayer      = "User-Agent: NSPlayer/9.0.0.2980\r\n"
	AsPlay        = AsPlayer + "Pragma: xPlayStrm=1, stream-switch-count=2, stream-switch-entry=ffff:1:0 ffff:2:0\r\n"
	AsWindows     = "User-Agent: WMPlayer/9.0.0.2980\r\n"
	AsInterleaved = "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n"
)

// Conn is a client's connection, or the two connections of a tunnel.
type Conn struct {
	In  *bufio.Reader
	Out io.Writer

	t        *testing.T
	protocol string
	sockets  []net.Conn
}

// Response is a server's answer. It has a body only if that had a Content-Length.
type Response struct {
	Status int
	Header textproto.MIMEHeader
	Body   string
}

// New speaks protocol on c. Protocol is "HTTP/1.1", "RTSP/1.0" or "SIP/2.0".
func New(t *testing.T, protocol string, c net.Conn) *Conn {
	return &Conn{t: t, protocol: protocol, In: bufio.NewReader(c), Out: c, sockets: []net.Conn{c}}
}

// Close closes the connection.
func (c *Conn) Close() {
	for _, socket := range c.sockets {
		socket.Close()
	}
}

// Send writes a request. It adds the fields that the protocol requires, and a
// Content-Length unless headers has one.
func (c *Conn) Send(method, target, headers, body string) {
	switch c.protocol {
	case "HTTP/1.1":
		headers += "Host: 127.0.0.1\r\n"
	case "RTSP/1.0":
		headers += "CSeq: 1\r\n"
	case "SIP/2.0":
		headers += fmt.Sprintf("Via: SIP/2.0/TCP %[1]s;branch=z9hG4bK%[2]s\r\nFrom: <sip:a@%[1]s>;tag=1\r\nTo: <%[3]s>\r\nContact: <sip:a@%[1]s>\r\n"+
			"Call-ID: %[2]s\r\nCSeq: 1 %[4]s\r\n", c.sockets[0].LocalAddr(), rand.Text(), target, method)
	}
	if !strings.Contains(headers, "Content-Length") {
		headers += fmt.Sprintf("Content-Length: %d\r\n", len(body))
	}
	fmt.Fprintf(c.Out, "%s %s %s\r\n%s\r\n%s", method, target, c.protocol, headers, body) // Read reports a failure
}

// Read returns the next response, without its body.
func (c *Conn) Read() (r Response) {
	c.t.Helper()
	text := textproto.NewReader(c.In)
	line, err := text.ReadLine()
	if err == nil {
		if _, err = fmt.Sscanf(line, "%s %d", new(string), &r.Status); err == nil {
			r.Header, err = text.ReadMIMEHeader()
		}
	}
	if err != nil {
		c.t.Fatalf("the answer from %s is %q, and %v", c.sockets[0].RemoteAddr(), line, err)
	}
	return r
}

// Ask sends a request and returns the response.
func (c *Conn) Ask(method, target, headers, body string) Response {
	c.t.Helper()
	c.Send(method, target, headers, body)
	r := c.Read()
	if size, _ := strconv.Atoi(r.Header.Get("Content-Length")); method != "HEAD" {
		r.Body = c.Take(size)
	}
	return r
}

// Want sends a request with no body, and fails the test unless the response has status.
func (c *Conn) Want(status int, method, target, headers string) Response {
	c.t.Helper()
	r := c.Ask(method, target, headers, "")
	if r.Status != status {
		c.t.Fatalf("%s %.80s gives %d, want %d: %.200s", method, target, r.Status, status, r.Body)
	}
	return r
}

// Take reads the next n bytes.
func (c *Conn) Take(n int) string {
	c.t.Helper()
	b := make([]byte, n)
	if _, err := io.ReadFull(c.In, b); err != nil {
		c.t.Fatalf("reading from %s: %v", c.sockets[0].RemoteAddr(), err)
	}
	return string(b)
}

// PlayRTSP plays one track over the connection.
func (c *Conn) PlayRTSP(url, track, headers string) {
	c.t.Helper()
	c.Want(200, "DESCRIBE", url, headers)
	id, _, _ := strings.Cut(c.Want(200, "SETUP", url+"/"+track, headers+AsInterleaved).Header.Get("Session"), ";")
	c.Want(200, "PLAY", url, headers+"Session: "+id+"\r\n")
}

// BasicLogin returns the header field for Basic authentication.
func BasicLogin(name, password string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password)) + "\r\n"
}
