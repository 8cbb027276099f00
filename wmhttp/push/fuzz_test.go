package push

import (
	"bufio"
	"io"
	"net"
	"strings"
	"testing"
	"unicode"

	"github.com/wmbridge/wmbridge/internal/format/framing"
)

func FuzzSetupBody(f *testing.F) {
	f.Add("Template-URL: \"/caf%C3%A9\"\r\nAutoDestroy: 1\r\n")
	f.Add("autodestroy:0\nOther: x\n\x00")
	f.Fuzz(func(t *testing.T, body string) {
		s, err := parseSetup(body)
		if err != nil {
			return
		}
		if again, err := parseSetup(s.body()); again != s || err != nil {
			t.Fatalf("%+v comes back as %+v (%v)", s, again, err)
		}
	})
}

func FuzzCookies(f *testing.F) {
	f.Add(`a=b; push-id=0, Push-ID="x"; push-id`)
	m := newIDSigner()
	f.Fuzz(func(t *testing.T, header string) {
		ids := pushIDs([]string{header})
		for _, id := range ids {
			if id == "" || len(ids) > maxIDs || !strings.Contains(header, id) || m.issued(id) {
				t.Fatalf("got %q", ids)
			}
		}
	})
}

func FuzzPacketMachine(f *testing.F) {
	f.Add(framed("H", "h")+data(0, "a")+entryEnd+framed("F", ""), framed("C", "\x00\x00\x00\x00h")+lastEnd)
	f.Fuzz(func(t *testing.T, first, second string) {
		var m machine
		var described, over bool
		for _, body := range []string{first, second} {
			m.startRequest()
			for packets := framing.NewReader(strings.NewReader(body)); ; {
				kind, payload, err := packets.Read()
				if err != nil {
					break
				}
				e, err := m.step(kind, payload)
				if err != nil {
					return
				}
				if e.action == takePacket && !described || e.action != skip && over {
					t.Fatalf("%v was taken out of order", kind)
				}
				described, over = described || e.action == takeHeader, over || e.action == finish
			}
		}
	})
}

func FuzzResponse(f *testing.F) {
	f.Add("HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0 204 OK\r\nServer: Cougar/9\r\nSet-Cookie: push-id=1\r\n\r\n")
	f.Add("HTTP/1.1 401 No\r\nWWW-Authenticate: Digest nonce=\"\\\"\", qop=auth\r\n\r\n")
	f.Add("HTTP/1.1 302 Found\r\nLocation: //host/a%20b?c d\r\n\r\n")
	f.Fuzz(func(t *testing.T, wire string) {
		socket, _ := net.Pipe()
		defer socket.Close()
		l := &clientConn{socket: socket, limit: io.LimitedReader{R: strings.NewReader(wire)}}
		l.in = bufio.NewReader(&l.limit)
		a, err := l.read()
		if err != nil {
			return
		}
		r, err := newRoute("http://name:password@server/live", ClientOptions{})
		must(t, err)
		if a.status/100 == 3 {
			err = r.redirect(a)
		} else {
			_, err = r.handleResponse(a, setupType)
		}
		head := string(r.head(setupType, 0))
		if n := strings.Count(head, "\n"); n > 10 || n != strings.Count(head, "\r") || strings.ContainsFunc(a.text, unicode.IsControl) {
			t.Fatalf("the answer (%v) leads to the request %q", err, head)
		}
	})
}
