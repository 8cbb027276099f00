package push

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// script is a server that a test plays by hand, while the client runs beside it.
type script struct {
	t *testing.T
	net.Listener
}

func newScript(t *testing.T) *script {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { l.Close() })
	return &script{t: t, Listener: l}
}

func (s *script) url(path string) string { return "http://" + s.Addr().String() + path }

// caller is a client's connection to a script.
type caller struct {
	t *testing.T
	net.Conn
	in *bufio.Reader
}

func (s *script) accept() *caller {
	s.t.Helper()
	c, err := s.Accept()
	must(s.t, err)
	s.t.Cleanup(func() { c.Close() })
	return &caller{t: s.t, Conn: c, in: bufio.NewReader(c)}
}

// request reads a head, which must hold parts.
func (c *caller) request(parts ...string) *http.Request {
	c.t.Helper()
	head, err := readHead(c.in)
	must(c.t, err)
	expectText(c.t, string(head), parts...)
	r, err := http.ReadRequest(bufio.NewReader(strings.NewReader(string(head))))
	must(c.t, err)
	return r
}

// read fails unless the next bytes are parts.
func (c *caller) read(parts ...string) {
	c.t.Helper()
	want := strings.Join(parts, "")
	got := make([]byte, len(want))
	if _, err := io.ReadFull(c.in, got); err != nil || string(got) != want {
		c.t.Fatalf("got %q and %v, want %q", got, err, want)
	}
}

func (c *caller) answer(status int, text string, fields ...string) {
	c.t.Helper()
	fields = append(fields, "Server: Cougar/9.01.01.3814", "Content-Type: text/plain", fmt.Sprint("Content-Length: ", len(text)))
	_, err := fmt.Fprintf(c, "HTTP/1.1 %d X\r\n%s\r\n\r\n%s", status, strings.Join(fields, "\r\n"), text)
	must(c.t, err)
}

// acceptSetup answers a PushSetup with no body.
func (s *script) acceptSetup(fields ...string) *caller {
	s.t.Helper()
	c := s.accept()
	c.request("pushsetup")
	c.answer(204, "", append(fields, "Set-Cookie: push-id=42")...)
	return c
}

// beside runs f in the background, and returns a way to wait for its result.
func beside(t *testing.T, f func() error) func() error {
	result := make(chan error, 1)
	go func() { result <- f() }()
	wait := sync.OnceValue(func() error { return <-result })
	t.Cleanup(func() { _ = wait() })
	return wait
}

// pushing dials, calls write and closes, in the background.
func pushing(t *testing.T, url string, opts ClientOptions, write func(*Client) error) func() error {
	ctx := testkit.Context(t)
	return beside(t, func() error {
		c, err := Dial(ctx, url, opts)
		if err != nil {
			return err
		}
		return errors.Join(write(c), c.Close())
	})
}

func nothing(*Client) error { return nil }

func headerOnly(c *Client) error { return c.WriteHeader([]byte(asfHeader(44100))) }

// untilError writes the header, and packets for as long as it can.
func untilError(c *Client) error {
	err := headerOnly(c)
	for err == nil {
		err = c.WritePacket(paddedPacket(0, strings.Repeat("x", 170)))
	}
	return err
}
