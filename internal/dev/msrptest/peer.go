// Package msrptest is an MSRP peer for tests. It shares no code with the endpoint, and
// checks all that it reads against the grammar in section 9 of RFC 4975.
package msrptest

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"
)

// URI is the peer's own MSRP URI.
const URI = "msrp://peer.invalid:9/kjhd37s2s20w2a;tcp"

const (
	ident       = `[A-Za-z0-9][A-Za-z0-9.+%=-]{3,31}`
	uri         = `msrps?://[^ /;]+(?:/[\w.~+=/-]+)?;tcp\S*`
	pipeTimeout = 10 * time.Minute // which passes at once in a synctest bubble
)

var (
	startLine = regexp.MustCompile(`^MSRP (` + ident + `) (SEND|REPORT|\d{3}(?: [^\x00-\x1f]+)?)\r\n$`)
	fields    = regexp.MustCompile(`^To-Path: ` + uri + `( ` + uri + `)*\r\nFrom-Path: ` + uri + `( ` + uri + `)*\r\n` +
		`((Message-ID: [!-~]+|Byte-Range: \d+-(\d+|\*)/(\d+|\*)|Success-Report: (yes|no)|Failure-Report: (yes|no|partial)|` +
		`Status: 000 \d{3} [^\x00-\x1f]+|Use-Path: .+|Expires: \d+)\r\n)*(Content-Type: \S+/\S+\r\n\r\n)?$`)
)

// Frame is a request or a response.
type Frame struct {
	ID, Verb string // Verb is a method, or a status with its comment
	Field    map[string]string
	Body     string
	Flag     byte
	Raw      string
}

// Peer is one end of a connection.
type Peer struct {
	net.Conn
	// To and From are the paths of its requests.
	To, From string
	// Received has all frames that were read.
	Received []Frame

	t     testing.TB
	r     *bufio.Reader
	count int
}

// New wraps a connection, which is closed when the test ends.
func New(t testing.TB, conn net.Conn, to string) *Peer {
	t.Cleanup(func() { conn.Close() })
	wait := time.Minute
	if conn.LocalAddr().Network() == "pipe" {
		wait = pipeTimeout
	}
	_ = conn.SetDeadline(time.Now().Add(wait))
	return &Peer{Conn: conn, To: to, From: URI, t: t, r: bufio.NewReader(conn)}
}

// Dial connects to the first hop of a path.
func Dial(t testing.TB, to string) *Peer {
	t.Helper()
	conn, err := net.Dial("tcp", Address(to))
	if err != nil {
		t.Fatal(err)
	}
	return New(t, conn, to)
}

// Address returns the host and port of the first hop of a path.
func Address(path string) string { return regexp.MustCompile(`//([^/;]+)`).FindStringSubmatch(path)[1] }

// Offer returns an SDP offer with a path and any further attributes, which may override accept-types.
func Offer(origin string, version int, path string, attributes ...string) string {
	proto := "TCP/MSRP"
	if strings.HasPrefix(path, "msrps") {
		proto = "TCP/TLS/MSRP"
	}
	if !strings.Contains(strings.Join(attributes, " "), "accept-types") {
		attributes = append(attributes, "accept-types:text/plain")
	}
	return fmt.Sprintf("v=0\r\no=%s 1 %d IN IP4 peer.invalid\r\ns=-\r\nc=IN IP4 peer.invalid\r\nt=0 0\r\nm=message 9 %s *\r\na=path:%s\r\na=%s\r\n",
		origin, version, proto, path, strings.Join(attributes, "\r\na="))
}

// Path returns the path attribute of an SDP description.
func Path(t testing.TB, description string) string {
	t.Helper()
	m := regexp.MustCompile(`a=path:([^\r\n]+)`).FindStringSubmatch(description)
	if m == nil {
		t.Fatalf("there is no path in:\n%s", description)
	}
	return m[1]
}

// Raw writes text as it is.
func (p *Peer) Raw(text string) {
	p.t.Helper()
	if _, err := p.Write([]byte(text)); err != nil {
		p.t.Fatal(err)
	}
}

// Request writes a request, and returns its transaction ID. It has a body if its last
// field is Content-Type.
func (p *Peer) Request(method, body string, flag byte, fields ...string) string {
	p.t.Helper()
	p.count++
	id := fmt.Sprintf("peer%04d", p.count)
	lines := append([]string{"MSRP " + id + " " + method, "To-Path: " + p.To, "From-Path: " + p.From}, fields...)
	if strings.HasPrefix(lines[len(lines)-1], "Content-Type") {
		lines = append(lines, "", body)
	}
	p.Raw(fmt.Sprintf("%s\r\n-------%s%c\r\n", strings.Join(lines, "\r\n"), id, flag))
	return id
}

// Send writes a whole message of plain text, with more fields.
func (p *Peer) Send(text string, fields ...string) string {
	p.t.Helper()
	return p.Request("SEND", text, '$', append(fields, fmt.Sprintf("Message-ID: message%d", p.count),
		fmt.Sprintf("Byte-Range: 1-%d/%[1]d", len(text)), "Content-Type: text/plain")...)
}

// Touch sends an empty SEND, and expects a response with the given status.
func (p *Peer) Touch(status string) *Peer {
	p.t.Helper()
	p.Expect(p.Request("SEND", "", '$', "Message-ID: touch"), status)
	return p
}

// Expect reads the response to a transaction, whose status must begin as given.
func (p *Peer) Expect(id, status string) Frame {
	p.t.Helper()
	f := p.Next()
	if f.ID != id || !strings.HasPrefix(f.Verb, status) || f.Flag != '$' {
		p.t.Fatalf("want %s for %s, and got:\n%.400s", status, id, f.Raw)
	}
	return f
}

// Answer responds to a request.
func (p *Peer) Answer(f Frame, status string) {
	p.t.Helper()
	hop, _, _ := strings.Cut(f.Field["From-Path"], " ")
	p.Raw(fmt.Sprintf("MSRP %s %s\r\nTo-Path: %s\r\nFrom-Path: %s\r\n-------%[1]s$\r\n", f.ID, status, hop, f.Field["To-Path"]))
}

// Take reads a SEND, which must have the given body, and answers 200.
func (p *Peer) Take(body string) Frame {
	p.t.Helper()
	f := p.Next()
	if f.Verb != "SEND" || f.Body != body {
		p.t.Fatalf("want a SEND of %.80q, and got:\n%.400s", body, f.Raw)
	}
	p.Answer(f, "200 OK")
	return f
}

// Next reads a frame.
func (p *Peer) Next() Frame {
	p.t.Helper()
	raw := p.line()
	m := startLine.FindSubmatch(raw)
	if m == nil {
		p.t.Fatalf("a bad start line: %q", raw)
	}
	f, start := Frame{ID: string(m[1]), Verb: string(m[2]), Field: map[string]string{}}, len(raw)
	for f.Flag == 0 {
		line := p.line()
		if rest, ok := bytes.CutPrefix(line, []byte("-------"+f.ID)); ok && len(rest) == 3 && bytes.ContainsAny(rest[:1], "$+#") {
			f.Flag, f.Raw = rest[0], string(raw)+string(line)
		} else {
			raw = append(raw, line...)
		}
	}
	head, body, hasBody := strings.Cut(string(raw[start:]), "\r\n\r\n")
	ended := true
	if hasBody {
		head += "\r\n\r\n"
		f.Body, ended = strings.CutSuffix(body, "\r\n")
	}
	if !ended || !fields.MatchString(head) {
		p.t.Fatalf("a frame breaks the grammar:\n%.600q", f.Raw)
	}
	for line := range strings.Lines(strings.TrimSpace(head)) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), ": ")
		f.Field[name] = value
	}
	p.Received = append(p.Received, f)
	return f
}

func (p *Peer) line() []byte {
	p.t.Helper()
	line, err := p.r.ReadBytes('\n')
	if err != nil {
		p.t.Fatalf("reading: %v after %q", err, line)
	}
	return line
}

// Wait returns once there is something to read.
func (p *Peer) Wait() { _, _ = p.r.Peek(1) }

// ExpectClosed waits for the other end to close the connection, with nothing more sent.
func (p *Peer) ExpectClosed() {
	p.t.Helper()
	if line, err := p.r.ReadString('\n'); line != "" || errors.Is(err, os.ErrDeadlineExceeded) {
		p.t.Fatalf("the connection is open: %q, %v", line, err)
	}
}
