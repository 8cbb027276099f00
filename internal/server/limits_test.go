package server

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/module"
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

func TestASourceOnDemandHasTenSecondsToStartAndOutlastsItsPlayersByTen(t *testing.T) {
	clip := testkit.WriteFile(t, "clip.wmv", demo.Clip)
	gone := testkit.WriteFile(t, "gone.wmv", demo.Clip)
	r := &rig{t: t, state: t.TempDir(), setting: fmt.Sprintf("points: {live: {source: %q, connect: on_demand}, dead: {source: %q, connect: on_demand}}", clip, gone)}
	c, err := r.load(nil)
	if err := errors.Join(err, os.Remove(gone)); err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		log := testkit.NewLog(t)
		s := &Server{log: log.Logger(), modules: allModules(log.Logger()), connections: newConnections(log.Logger())}
		s.ctx, s.cancel = context.WithCancel(t.Context())
		s.startPoints(c)
		defer s.Close()
		join := func(point string) (*bridge.Reader, error) {
			stream, err := s.points.Open(t.Context(), point, module.Original)
			if err != nil {
				return nil, err
			}
			return stream.Subscribe(bridge.ReaderOptions{})
		}
		began := time.Now()
		if _, err := join("dead"); !errors.Is(err, bridge.ErrOffAir) || time.Since(began) != 10*time.Second {
			t.Errorf("a player of a source that does not start gets %v after %v", err, time.Since(began))
		}
		player, err := join("live")
		if err != nil {
			t.Fatal(err)
		}
		time.Sleep(20*time.Second + time.Millisecond) // past a whole second, at which the source looks
		player.Close()
		stopped := func() bool { return strings.Contains(log.String(), `until a player asks" point=live`) }
		time.Sleep(10*time.Second - 2*time.Millisecond)
		early := stopped()
		if time.Sleep(2 * time.Millisecond); early || !stopped() {
			t.Errorf("the source has stopped just before ten seconds: %t, and just after: %t", early, stopped())
		}
	})
}
