package wmsp_test

import (
	"bufio"
	"encoding/binary"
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
	in     *bufio.Reader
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
	arrived            time.Time
}

func requestText(agent string, lines ...string) string {
	return strings.Join(slices.Concat([]string{"GET /x HTTP/1.1", "Host: test", "User-Agent: " + agent}, lines, []string{"", ""}), "\r\n")
}

// postText is a POST by a new player.
func postText(body string, lines ...string) string {
	return "POST" + strings.TrimPrefix(requestText(newPlayer, append(lines, fmt.Sprint("Content-Length: ", len(body)))...), "GET") + body
}

func (s *station) get(agent string, lines ...string) *answer {
	return s.send(requestText(agent, lines...))
}

// send makes a request on a new connection, which is a pipe unless s listens.
func (s *station) send(request string) *answer {
	if s.address == "" {
		return exchange(s.t, s.dialPipe(), request)
	}
	conn, err := net.Dial("tcp", s.address)
	check(s.t, err)
	return exchange(s.t, conn, request)
}

func exchange(t *testing.T, conn net.Conn, request string) *answer {
	t.Cleanup(func() { conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(90*time.Second)))
	_, err := io.WriteString(conn, request)
	check(t, err)
	return readAnswer(t, conn, bufio.NewReader(conn))
}

// ask sends another request on the answer's connection.
func (a *answer) ask(request string) *answer {
	a.t.Helper()
	check(a.t, a.conn.SetDeadline(time.Now().Add(90*time.Second)))
	_, err := io.WriteString(a.conn, request)
	check(a.t, err)
	return a
}

// following returns the answer after one whose body has been read.
func (a *answer) following() *answer {
	a.t.Helper()
	if a.field("Transfer-Encoding") == "chunked" {
		line, err := a.in.ReadString('\n')
		check(a.t, err)
		equal(a.t, "the line after the last chunk", line, "\r\n")
	}
	next := readAnswer(a.t, a.conn, a.in)
	next.header, next.demuxer = a.header, a.demuxer
	return next
}

// wantClosed waits for the server to close the connection, with nothing more sent.
func (a *answer) wantClosed() {
	a.t.Helper()
	_ = a.conn.SetDeadline(time.Now().Add(90 * time.Second)) // a pipe that has closed refuses it
	rest, err := io.ReadAll(a.in)
	check(a.t, err)
	equal(a.t, "the rest", strings.TrimSpace(string(rest)), "")
}

func readAnswer(t *testing.T, conn net.Conn, r *bufio.Reader) *answer {
	t.Helper()
	a := &answer{t: t, conn: conn, in: r, body: r}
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
	} else if length := a.field("Content-Length"); length != "" {
		a.body = io.LimitReader(r, int64(atoi(t, length)))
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
