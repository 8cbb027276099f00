package wmsp_test

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http/httputil"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

var le = binary.LittleEndian

func atoi(t *testing.T, s string) int {
	t.Helper()
	n, err := strconv.Atoi(s)
	check(t, err)
	return n
}

// answer is a response, parsed with none of the package's own code.
type answer struct {
	t      *testing.T
	conn   net.Conn
	status int
	lines  []string // of the head
	body   io.Reader

	packets []framed // that have been read
	partial []byte   // of a header
	header  *asf.Header
	demuxer *asf.Demuxer
	frames  []asf.Frame
}

// framed is a packet of a body (2.2.3.1).
type framed struct {
	kind               byte
	location           uint32 // or the reason of $C and $E
	incarnation, flags uint8
	payload            []byte
}

func requestText(agent string, lines ...string) string {
	return strings.Join(slices.Concat([]string{"GET /x HTTP/1.1", "Host: test", "User-Agent: " + agent}, lines, []string{"", ""}), "\r\n")
}

func (s *station) get(agent string, lines ...string) *answer {
	return s.send(requestText(agent, lines...))
}

func (s *station) send(request string) *answer {
	conn, err := net.Dial("tcp", s.address)
	check(s.t, err)
	return exchange(s.t, conn, request)
}

func exchange(t *testing.T, conn net.Conn, request string) *answer {
	t.Cleanup(func() { conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(90*time.Second)))
	_, err := io.WriteString(conn, request)
	check(t, err)
	r := bufio.NewReader(conn)
	a := &answer{t: t, conn: conn, body: r}
	for {
		line, err := r.ReadString('\n')
		check(t, err)
		if line == "\r\n" {
			break
		}
		a.lines = append(a.lines, strings.TrimSuffix(line, "\r\n"))
	}
	a.status = atoi(t, strings.Fields(a.lines[0])[1])
	if a.field("Transfer-Encoding") == "chunked" {
		a.body = httputil.NewChunkedReader(r)
	}
	return a
}

// after returns what follows prefix on the lines that have it, joined by "|".
func (a *answer) after(prefix string) string {
	var values []string
	for _, line := range a.lines {
		if value, ok := strings.CutPrefix(line, prefix); ok {
			values = append(values, value)
		}
	}
	return strings.Join(values, "|")
}

func (a *answer) field(name string) string { return a.after(name + ": ") }
func (a *answer) token(name string) string { return a.after("Pragma: " + name + "=") }

// session returns the header with which a request joins the answer's session.
func (a *answer) session() string { return "Pragma: client-id=" + a.token("client-id") }

func (a *answer) next() (framed, bool) {
	head := make([]byte, 4)
	_, err := io.ReadFull(a.body, head)
	if errors.Is(err, io.EOF) {
		return framed{}, false
	}
	check(a.t, err)
	equal(a.t, "first byte", head[0], '$')
	body := make([]byte, le.Uint16(head[2:]))
	_, err = io.ReadFull(a.body, body)
	check(a.t, err)
	p := framed{kind: head[1], location: le.Uint32(body)}
	if p.kind == 'C' || p.kind == 'E' {
		equal(a.t, "size of a reason", len(body), 4)
	} else {
		equal(a.t, "size in the MMS data packet", int(le.Uint16(body[6:])), len(body))
		p.incarnation, p.flags, p.payload = body[4], body[5], body[8:]
	}
	a.packets = append(a.packets, p)
	return p, true
}

// read describes the body up to the word last, or to its end, as in
// "$M $H 2:KEY $C0 $H $E0". A frame is its stream and the start of its data.
func (a *answer) read(last string) string {
	var words []string
	for p, ok := a.next(); ok; p, ok = a.next() {
		words = append(words, a.interpret(p)...)
		if len(words) > 0 && words[len(words)-1] == last {
			break
		}
	}
	return strings.Join(words, " ")
}

func (a *answer) rest() string { return a.read("") }

func (a *answer) interpret(p framed) (words []string) {
	var err error
	switch p.kind {
	case 'C', 'E':
		return []string{fmt.Sprintf("$%c%d", p.kind, p.location)}
	case 'H':
		if a.partial = append(a.partial, p.payload...); p.flags&8 != 0 {
			a.header, err = asf.ParseHeader(a.partial)
			check(a.t, err)
			a.partial, a.demuxer = nil, asf.NewDemuxer(a.header)
		}
	case 'D':
		known := len(a.frames)
		a.frames, err = a.demuxer.Demux(a.frames, p.payload)
		check(a.t, err)
		for _, f := range a.frames[known:] {
			words = append(words, fmt.Sprintf("%d:%.10s", f.Stream, f.Data))
		}
		return words
	}
	return []string{"$" + string(p.kind)}
}

// all returns the packets of one kind that have been read.
func (a *answer) all(kind byte) []framed {
	return slices.DeleteFunc(slices.Clone(a.packets), func(p framed) bool { return p.kind != kind })
}
