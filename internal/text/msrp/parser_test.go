package msrp

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/internal/dev/msrptest"
)

const testURI = "msrp://server.example:2855/session;tcp"

func frame(fields, body string, flag byte) string {
	return fmt.Sprintf("MSRP abcd SEND\r\nTo-Path: %s\r\nFrom-Path: %s\r\n%s\r\nContent-Type: text/plain\r\n\r\n%s\r\n-------abcd%c\r\n", testURI, msrptest.URI, fields, body, flag)
}

// readAll describes the frames of a stream.
func readAll(r io.Reader) (frames []string) {
	for p := newParser(r); ; {
		h, err := p.head()
		var body []byte
		for b := []byte{}; b != nil && err == nil; body = append(body, b...) {
			b, err = p.piece()
		}
		if err != nil {
			return frames
		}
		frames = append(frames, fmt.Sprintf("%s %v %v %q %c", h.id, h.span, h.invalid, body, p.flag))
	}
}

// script is a connection that reads from a string, and discards what is written.
type script struct {
	net.Conn
	io.Reader
}

func (s script) Read(b []byte) (int, error) { return s.Reader.Read(b) }
func (script) Write(b []byte) (int, error)  { return len(b), nil }

// play gives a stream to a session, and returns its messages and the bytes that stay held.
func play(stream io.Reader) (messages []string, held int) {
	var r rig
	s := r.endpoint.Open(mustPath(testURI)[0], mustPath(msrptest.URI), &r)
	conn, _ := net.Pipe()
	_ = r.endpoint.Serve(context.Background(), script{conn, stream})
	s.Close()
	return r.messages, r.held()
}

// lookalikes are what a body may hold that is nearly its end-line.
var lookalikes = []string{"\r\n", "-------", "\r\n-------abcd", "\r\n-------abcde$\r\n", "\r\n-------abcd$x", "\r\n------abcd$\r\n", "x-------abcd$\r\n", "\r\n-------abc", "\x00\xff"}

func TestOnlyTheExactEndLineEndsABody(t *testing.T) {
	for _, body := range append(lookalikes, "") {
		stream := strings.Repeat(frame("Byte-Range: 1-*/*", body, '+'), 2)
		want := fmt.Sprintf("abcd 1-*/* <nil> %q +", body)
		for split := range stream {
			got := readAll(io.MultiReader(strings.NewReader(stream[:split]), strings.NewReader(stream[split:])))
			equal(t, "the frames", strings.Join(got, "|"), want+"|"+want)
		}
	}
}

func TestAnyChunkingOrderAndOverlapGivesTheSameMessage(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		piece := rapid.OneOf(rapid.SampledFrom(lookalikes[:5]), rapid.StringMatching(`[a-z]{1,9}`), rapid.Map(rapid.IntRange(0, 3000), text))
		want := "<" + strings.Join(rapid.SliceOfN(piece, 0, 12).Draw(t, "pieces"), "") + ">"
		var chunks []string
		add := func(from, to int) {
			flag, end, total := byte('+'), "*", "*"
			if to == len(want) {
				flag = '$'
			}
			if rapid.Bool().Draw(t, "end") {
				end = fmt.Sprint(to)
			}
			if rapid.Bool().Draw(t, "total") {
				total = fmt.Sprint(len(want))
			}
			// A sender picks a transaction whose end-line is not in the chunk.
			head, tail, _ := strings.Cut(frame(fmt.Sprintf("Message-ID: same\r\nByte-Range: %d-%s/%s", from+1, end, total), "|", flag), "|")
			if body := want[from:to]; strings.Contains(body+"\r\n", "-------abcd$\r\n") {
				head, tail = strings.Replace(head, "abcd", "wxyz", 1), strings.Replace(tail, "abcd", "wxyz", 1)
			}
			chunks = append(chunks, head+want[from:to]+tail)
		}
		for from := 0; from < len(want); {
			to := rapid.IntRange(from+1, len(want)).Draw(t, "cut")
			add(from, to)
			from = to
		}
		for range rapid.IntRange(0, 6).Draw(t, "overlaps") {
			from := rapid.IntRange(0, len(want)).Draw(t, "from")
			add(from, rapid.IntRange(from, len(want)).Draw(t, "to"))
		}
		var stream io.Reader = strings.NewReader(strings.Join(rapid.Permutation(chunks).Draw(t, "order"), ""))
		if rapid.Bool().Draw(t, "bytewise") {
			stream = iotest.OneByteReader(stream)
		}
		if got, held := play(stream); len(got) != 1 || got[0] != want || held != 0 {
			t.Fatalf("got %q with %d bytes held, want %q", got, held, want)
		}
	})
}

func TestURIsCompareAsTheSpecificationSays(t *testing.T) {
	const base = "msrp://host.example:2855/aB;tcp"
	for other, same := range map[string]bool{
		"MSRP://me@HOST.%65xample:2855/aB;TCP;x=y": true, "msrps://host.example:2855/aB;tcp": false, "msrp://host.example/aB;tcp": false,
		"msrp://host.example:2855/ab;tcp": false, "msrp://host.example:2855;tcp": false, "msrp://host.example:2855/aB;ws": false,
	} {
		equal(t, other, mustPath(base)[0].Equal(mustPath(other)[0]), same)
	}
	equal(t, "two spellings of an address", mustPath("msrp://[2001:DB8:0::1]:1/a;tcp")[0].Equal(mustPath("msrp://[2001:db8::1]:1/a;tcp")[0]), true)
	for _, bad := range []string{"", "msrp://a:1/b", "sip://a:1/b;tcp", "msrp://a:65536/b;tcp", "msrp://a%0d:1/b;tcp", strings.Repeat(base+" ", maxHops+1)} {
		if path, err := ParsePath(bad); err == nil {
			t.Errorf("%q is read as %v", bad, path)
		}
	}
	a, b := NewURI(false, "a", 1), NewURI(false, "a", 1)
	equal(t, "new URIs differ, in 128 bits of base32", !a.Equal(b) && len(a.Session) == 26, true)
}

func FuzzParser(f *testing.F) {
	f.Add([]byte(frame("Message-ID: abcd\r\nByte-Range: 3-4/4\r\nSuccess-Report: yes", "cd", '$') + frame("Message-ID: abcd", "ab", '+')))
	f.Add([]byte("MSRP abcd 200 OK\r\nTo-Path: " + testURI + "\r\nFrom-Path: msrps://[::1]:1;tcp\r\n-------abcd$\r\n"))
	f.Add([]byte(strings.Replace(frame("Message-ID: abcd\r\nStatus: 000 413 no", "", '#'), "SEND", "REPORT", 1)))
	f.Fuzz(func(t *testing.T, stream []byte) {
		equal(t, "the frames, read byte by byte", fmt.Sprint(readAll(iotest.OneByteReader(bytes.NewReader(stream)))), fmt.Sprint(readAll(bytes.NewReader(stream))))
		messages, held := play(bytes.NewReader(stream))
		if size := len(strings.Join(messages, "")); held != 0 || size > len(stream) {
			t.Fatalf("%d bytes are held, and %d delivered", held, size)
		}
	})
}
