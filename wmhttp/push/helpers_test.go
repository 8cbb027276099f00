package push

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

func TestMain(m *testing.M) {
	testkit.RaiseParallelism()
	goleak.VerifyTestMain(m)
}

// rig is a server with points of its own, and a record of what it did to them.
type rig struct {
	t       *testing.T
	server  *Server
	log     *testkit.Log
	address string
	connect func() (net.Conn, error)

	mu       sync.Mutex
	points   map[string]*bridge.Point
	setups   []Setup
	releases []bool
	failures []string
}

// newRig listens on loopback.
func newRig(t *testing.T, opts ServerOptions) *rig {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return startRig(t, opts, l, func() (net.Conn, error) { return net.Dial("tcp", l.Addr().String()) })
}

// newPipeRig has connections in memory, for use under synctest.
func newPipeRig(t *testing.T, opts ServerOptions) *rig {
	l := &pipeListener{conns: make(chan net.Conn), closed: make(chan struct{})}
	return startRig(t, opts, l, func() (net.Conn, error) {
		near, far := net.Pipe()
		l.conns <- far
		return near, nil
	})
}

func startRig(t *testing.T, opts ServerOptions, l net.Listener, connect func() (net.Conn, error)) *rig {
	r := &rig{t: t, log: testkit.NewLog(t), address: l.Addr().String(), connect: connect, points: make(map[string]*bridge.Point)}
	opts.Points, opts.Logger = r, r.log.Logger()
	opts.OnError = func(point string, err error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.failures = append(r.failures, point+": "+err.Error())
	}
	r.server = NewServer(opts)
	web := &http.Server{Handler: r.server}
	var serving sync.WaitGroup
	serving.Go(func() { _ = web.Serve(l) })
	t.Cleanup(func() {
		web.Close()
		serving.Wait()
		r.server.Close()
		if opened, released := len(r.opened()), len(r.released()); opened != released {
			t.Errorf("%d points were opened, and %d released", opened, released)
		}
		for _, p := range r.points {
			p.Close()
		}
	})
	return r
}

// Open makes any point, apart from a few whose names stand for errors.
func (r *rig) Open(s Setup) (*bridge.Point, func(bool), error) {
	switch s.Point {
	case "missing":
		return nil, nil, fmt.Errorf("point %q: %w", s.Point, bridge.ErrNoPoint)
	case "full":
		return nil, nil, errors.New("too many points")
	case "moved":
		return nil, nil, &Redirect{URL: "http://" + r.address + "/live"}
	case "proxied":
		return nil, nil, &Redirect{URL: "http://" + r.address, Proxy: true}
	}
	p := r.point(s.Point)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.setups = append(r.setups, s)
	return p, func(destroy bool) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.releases = append(r.releases, destroy)
	}, nil
}

func (r *rig) point(name string) *bridge.Point {
	r.mu.Lock()
	defer r.mu.Unlock()
	key := bridge.FoldName(name)
	if r.points[key] == nil {
		r.points[key] = bridge.NewPoint(name, bridge.PointOptions{Linger: time.Hour})
	}
	return r.points[key]
}

func (r *rig) opened() []Setup {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.setups)
}

func (r *rig) released() []bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.releases)
}

func (r *rig) failed() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Join(r.failures, "\n")
}

func (r *rig) url(point string) string { return "http://" + r.address + "/" + point }

// watch subscribes to a point ahead of its first source, so as to miss nothing.
func (r *rig) watch(name string) *bridge.Reader {
	r.t.Helper()
	stream := r.point(name).Stream()
	stream.SetFormat(&bridge.Format{})
	reader, err := stream.Subscribe(bridge.ReaderOptions{MaxLag: time.Hour})
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(reader.Close)
	return reader
}

// expectFrames fails unless the next frames of reader hold want.
func expectFrames(t *testing.T, reader *bridge.Reader, want ...string) {
	t.Helper()
	if got := readFrames(testkit.Context(t), reader, len(want)); !slices.Equal(got, want) {
		t.Fatalf("the point got the frames %.40q, want %.40q", got, want)
	}
}

// readFrames returns at least n frames, unless the reader fails first.
func readFrames(ctx context.Context, reader *bridge.Reader, n int) []string {
	var got []string
	for len(got) < n {
		batch, err := reader.Read(ctx)
		if err != nil {
			break
		}
		for _, p := range batch.Packets {
			got = append(got, string(p.Data))
		}
	}
	return got
}

func expectText(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Fatalf("%q is missing from %q", part, got)
		}
	}
}

func expectError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one with %q", parts)
	}
	expectText(t, err.Error(), parts...)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func guarded() ServerOptions {
	return ServerOptions{Gate: auth.New([]auth.User{
		{Name: "encoder", Password: "secret", Can: []bridge.Action{bridge.Push}},
		{Name: "viewer", Password: "secret", Can: []bridge.Action{bridge.Play}},
	}, nil)}
}

type pipeListener struct {
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case c := <-l.conns:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

func (l *pipeListener) Addr() net.Addr { return &net.TCPAddr{} }
