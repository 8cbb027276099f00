package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/source/asfplay"
)

// process is a child that is stopped, and waited for, when its test ends.
type process struct {
	*exec.Cmd
	log  *testkit.Log // what it printed, unless that was redirected
	done chan struct{}
	err  error
}

// dependOnBinary ties cached test results to the sources of the binary. TestMain can't do
// that, because "go test" tracks files only while tests run.
var dependOnBinary sync.Once

func newProcess(t testing.TB, name string, args ...string) *process {
	dependOnBinary.Do(func() { testkit.DependOnSources(t, "./cmd/wmbridge") })
	p := &process{Cmd: exec.Command(name, args...), log: testkit.NewLog(t), done: make(chan struct{})}
	p.Stdout, p.Stderr, p.Dir, p.WaitDelay = p.log, p.log, t.TempDir(), time.Second
	return p
}

func (p *process) start(t testing.TB) *process {
	t.Helper()
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.done)
		p.err = p.Wait()
	}()
	t.Cleanup(p.kill)
	return p
}

func (p *process) kill() {
	_ = p.Process.Kill() // it may have ended
	<-p.done
}

func (p *process) running() bool {
	select {
	case <-p.done:
		return false
	default:
		return true
	}
}

// wait returns how the process ended.
func (p *process) wait(t testing.TB) error {
	t.Helper()
	testkit.Eventually(t, p.Path+" ends", func() bool { return !p.running() })
	return p.err
}

// interrupt stops the process as Ctrl-C would, and returns how it ended.
func (p *process) interrupt(t testing.TB) error {
	t.Helper()
	if runtime.GOOS == "windows" {
		p.kill() // Windows can't send that to a child
		return nil
	}
	_ = p.Process.Signal(os.Interrupt) // it may have ended
	return p.wait(t)
}

// server is a running "wmbridge serve".
type server struct {
	*process
	http, rtsp, admin string
	killed            atomic.Bool
}

var (
	anyPorts  = []string{"--http", "0", "--rtsp", "0", "--rtp", "0", "--admin", "0"}
	listening = regexp.MustCompile(`msg=listening http=(\S+) rtsp=(\S+) rtp=\S+ admin=(\S+)`)
)

// serve starts a server on any free ports, with settings as its file.
func serve(t testing.TB, settings string) *server {
	t.Helper()
	return serveWith(t, binary, settings)
}

func serveWith(t testing.TB, binary, settings string) *server {
	t.Helper()
	file := testkit.WriteFile(t, "wmbridge.yaml", []byte(settings))
	return launch(t, newProcess(t, binary, append([]string{"serve", "-c", file, "--log-level", "debug"}, anyPorts...)...))
}

// serveNative starts a server that transcodes with the installed ffmpeg.
func serveNative(t testing.TB, settings string) *server {
	t.Helper()
	testkit.Tool(t, "ffmpeg")
	return serve(t, settings)
}

// serveOn starts a server that transcodes with the named engine. More is any other
// point_defaults.
func serveOn(t testing.TB, engine, more string) *server {
	t.Helper()
	testkit.Tool(t, "ffmpeg")
	program := binary
	if engine == "embedded" {
		program = needsEmbedded(t)
	}
	return serveWith(t, program, "point_defaults: {transcode: {engine: "+engine+"}, "+more+"}")
}

// serveOnEachEngine runs a test with a server for each transcoding engine.
func serveOnEachEngine(t *testing.T, test func(*testing.T, *server)) {
	t.Parallel()
	for _, engine := range []string{"ffmpeg", "embedded"} {
		t.Run(engine, func(t *testing.T) { test(t, serveInParallelOn(t, engine)) })
	}
}

// serveInParallelOn makes a test parallel, and starts a server that has chosen the named engine.
func serveInParallelOn(t *testing.T, engine string) *server {
	if engine == "embedded" {
		embeddedTests.join(t)
	} else {
		parallel(t)
	}
	s := serveOn(t, engine, "")
	s.log.Await(t, "transcoding engine chosen")
	return s
}

func launch(t testing.TB, p *process) *server {
	t.Helper()
	s := &server{process: p.start(t)}
	testkit.Eventually(t, "the server listens", func() bool { return listening.MatchString(s.log.String()) || !s.running() })
	m := listening.FindStringSubmatch(s.log.String())
	if m == nil {
		t.Fatal("the server did not start")
	}
	s.http, s.rtsp, s.admin = m[1], m[2], m[3]
	t.Cleanup(func() {
		if err := s.interrupt(t); err != nil && !s.killed.Load() {
			t.Errorf("the server did not shut down cleanly: %v", err)
		}
	})
	return s
}

func (s *server) url(scheme, point string) string {
	if scheme == "rtsp" {
		return fmt.Sprintf("rtsp://%s/%s", s.rtsp, point)
	}
	return fmt.Sprintf("%s://%s/%s", scheme, s.http, point)
}

func (s *server) get(t testing.TB, path string) (int, []byte) {
	t.Helper()
	res, err := (&http.Client{Timeout: time.Minute}).Get("http://" + s.admin + path)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	if err != nil {
		t.Fatal(err)
	}
	return res.StatusCode, body
}

// point returns a point's state, which is empty if there is no such point.
func (s *server) point(t testing.TB, name string) (p admin.Point) {
	t.Helper()
	if status, body := s.get(t, "/api/points/"+name); status == http.StatusOK {
		if err := json.Unmarshal(body, &p); err != nil {
			t.Fatal(err)
		}
	}
	return p
}

func (s *server) await(t testing.TB, name, what string, done func(admin.Point) bool) {
	t.Helper()
	testkit.Eventually(t, what, func() bool {
		time.Sleep(20 * time.Millisecond)
		return done(s.point(t, name))
	})
}

func (s *server) awaitPlayers(t testing.TB, name string, n int) {
	t.Helper()
	s.await(t, name, fmt.Sprintf("%d players are connected", n), func(p admin.Point) bool { return len(p.Players) == n })
}

// loop pushes a file again and again, until the test ends or stop is called.
func (s *server) loop(t testing.TB, path, point string) (stop func()) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		defer file.Close()
		err := asfplay.Push(ctx, file, s.url("http", point), asfplay.Options{Loop: true, Logger: s.log.Logger()})
		if err != nil && !s.killed.Load() {
			t.Errorf("pushing %s: %v", path, err)
		}
	})
	stop = func() {
		cancel()
		wg.Wait()
	}
	t.Cleanup(stop)
	s.await(t, point, "the point is live", func(p admin.Point) bool { return p.State == admin.Live || t.Failed() })
	return stop
}

// clip returns the path of the demo's clip, which has flashes and beeps.
func clip(t testing.TB) string { return testkit.WriteFile(t, "clip.wmv", demo.Clip) }
