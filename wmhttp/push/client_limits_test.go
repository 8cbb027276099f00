package push

import (
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestAClientWaitsAsLongAsEachLimit(t *testing.T) {
	refuse := func(server net.Conn) { fmt.Fprint(server, "HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n") }
	drain := func(server net.Conn) { _, _ = io.ReadFull(server, make([]byte, 1)) } // the client may have gone
	for name, c := range map[string]struct {
		limit          time.Duration
		client         func(*link, net.Conn) error
		server         func(net.Conn)
		within, beyond string
	}{
		"a write": {30 * time.Second, func(l *link, _ net.Conn) error { return l.write([]byte{0}) }, drain, "<nil>", "took no data"},
		"an answer": {30 * time.Second, func(l *link, server net.Conn) error {
			go drain(server)
			_, err := l.exchange([]byte{0})
			return err
		}, refuse, "<nil>", "did not answer in time"},
		"a last refusal": {5 * time.Second, func(l *link, _ net.Conn) error { return (&Client{link: l}).awaitVerdict() }, refuse, "403", "did not answer in time"},
	} {
		for delay, want := range map[time.Duration]string{c.limit - 1: c.within, c.limit + 1: c.beyond} {
			synctest.Test(t, func(t *testing.T) {
				socket, server := net.Pipe()
				l := newLink(t.Context(), socket)
				defer l.close()
				defer time.AfterFunc(delay, func() { c.server(server) }).Stop()
				if err := c.client(l, server); !strings.Contains(fmt.Sprint(err), want) {
					t.Errorf("%s after %v: got %v, want %s", name, delay, err, want)
				}
			})
		}
	}
}

func TestAClientKeeps32CookiesOf1KiB(t *testing.T) {
	r := route{cookies: map[string]string{}}
	r.keepCookies([]string{"over=" + strings.Repeat("x", 1025-len("over="))})
	for i := range 33 {
		r.keepCookies([]string{fmt.Sprintf("%02d=%s; Path=/", i, strings.Repeat("x", 1024-len("00=")))})
	}
	r.keepCookies([]string{"00=new"})
	if len(r.cookies) != 32 || r.cookies["over"] != "" || r.cookies["31"] == "" || r.cookies["00"] != "new" {
		t.Errorf("%d cookies are kept: %.8q", len(r.cookies), r.cookies)
	}
}

func TestAClientKeeps1MiBToSendAgain(t *testing.T) {
	var r pushStart
	for range 32 {
		r.note(make([]byte, 32<<10))
	}
	if r.overflow || len(r.sent) != 1<<20 {
		t.Errorf("%d bytes are kept, and more is lost: %t", len(r.sent), r.overflow)
	}
	if r.note([]byte{0}); !r.overflow || len(r.sent) != 1<<20 {
		t.Errorf("after one more, %d bytes are kept, and more is lost: %t", len(r.sent), r.overflow)
	}
}
