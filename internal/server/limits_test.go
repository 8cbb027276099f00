package server

import (
	"bufio"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/testkit"
)

func TestAnHTTPHeadHas64KiBAndTenSeconds(t *testing.T) {
	const start, end = "GET / HTTP/1.1\r\nHost: a\r\nX: ", "\r\n\r\n"
	for _, c := range []struct {
		size   int
		delay  time.Duration
		status int // zero for none
	}{
		{64 << 10, 0, 404}, {64<<10 + 1, 0, 431},
		{100, 10*time.Second - time.Millisecond, 404}, {100, 10*time.Second + time.Millisecond, 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			s, l := &Server{log: testkit.NewLog(t).Logger()}, testkit.NewPipes()
			s.serveHTTP(l, http.NotFoundHandler())
			conn := l.Dial()
			s.wg.Go(func() { // the server may not read it all
				_, _ = io.WriteString(conn, start+strings.Repeat("x", c.size-len(start+end))+end[:2])
				time.Sleep(c.delay)
				_, _ = io.WriteString(conn, end[2:])
			})
			status := 0
			if res, err := http.ReadResponse(bufio.NewReader(conn), nil); err == nil {
				status = res.StatusCode
				defer res.Body.Close()
			}
			if status != c.status {
				t.Errorf("%d bytes in %v get %d, want %d", c.size, c.delay, status, c.status)
			}
			conn.Close()
			s.closers[0]()
			s.wg.Wait()
			time.Sleep(time.Second) // net/http lingers after a 431
		})
	}
}
