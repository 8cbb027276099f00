//go:build slow

package e2e

import (
	"bytes"
	"cmp"
	"context"
	"image"
	"image/jpeg"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/service/admin/dashboard"
	"github.com/wmbridge/wmbridge/internal/text/announce"
)

// stage is the real admin port in front of points that a test makes up, for the
// states that a real server takes long to reach. It takes only a Basic login.
type stage struct {
	admin.Server // nil, for the actions
	port         *httptest.Server
	cues         module.CueFeed

	mu       sync.Mutex
	points   []admin.Point
	reload   *admin.Reload
	pictured map[string]int // requests, by point
	taking   int            // snapshots now
	overlaps int
	streams  int           // of events
	hang     chan struct{} // events wait until it is closed
	host     string        // if not empty, requests seem to be for it
}

func newStage(t *testing.T, points ...admin.Point) *stage {
	s := &stage{points: points, pictured: make(map[string]int)}
	handler := admin.Handler(admin.Options{
		Server: s, Gate: auth.New([]auth.User{{Name: "op", Password: "secret", Can: []bridge.Action{"admin"}}}, nil),
		Settings: config.Default, Dashboard: dashboard.Handler(),
	})
	s.port = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, _, ok := r.BasicAuth(); !ok {
			w.Header().Set("WWW-Authenticate", `Basic realm="wmbridge"`)
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		if r.URL.Path == "/api/events" {
			s.with(func() { s.streams++ })
			defer s.with(func() { s.streams-- })
		}
		s.with(func() { r.Host = cmp.Or(s.host, r.Host) })
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(s.port.Close)
	return s
}

// visit opens the dashboard.
func (s *stage) visit(t *testing.T) *browser {
	b := newBrowser(t)
	b.open(strings.Replace(s.port.URL, "//", "//op:secret@", 1))
	b.await(element(".point"))
	return b
}

func (s *stage) with(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
}

func (s *stage) await(t *testing.T, what string, done func() bool) {
	t.Helper()
	testkit.Eventually(t, what, func() (ok bool) {
		s.with(func() { ok = done() })
		return ok
	})
}

func (s *stage) Info() admin.Info {
	s.mu.Lock()
	defer s.mu.Unlock()
	return admin.Info{
		Version: "v1.2.0", Started: stageTime.Add(-50 * time.Hour), Now: stageTime, Host: "127.0.0.1",
		Ports:       map[string]int{"http": 8080, "rtsp": 8554},
		Protocols:   []admin.Protocol{{Name: "mmsh", Label: "mmsh", CanDisconnect: true}, {Name: "rtsp", Label: "RTSP", CanDisconnect: true}, {Name: "hls", Label: "HLS"}},
		Connections: 14, MaxConnections: 100, Reload: s.reload,
	}
}

func (s *stage) Points() (points []admin.Point) {
	var hang chan struct{}
	if s.with(func() { hang, points = s.hang, slices.Clone(s.points) }); hang != nil {
		<-hang
	}
	for i := range points {
		points[i].SetPlayers(points[i].Players)
	}
	return points
}

func (s *stage) Cues(name string) (*module.CueFeed, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch slices.IndexFunc(s.points, func(p admin.Point) bool { return p.Name == name }) {
	case -1:
		return nil, bridge.ErrNoPoint
	case 0:
		return &s.cues, nil
	}
	return &module.CueFeed{}, nil
}

func (*stage) Events(string) (*module.EventFeed, error) { return &module.EventFeed{}, nil }

func (*stage) Announcements(string) ([]announce.Announcement, error) { return nil, nil }

func (s *stage) Snapshot(_ context.Context, name string) ([]byte, error) {
	s.with(func() { s.pictured[name]++; s.overlaps += s.taking; s.taking++ })
	defer s.with(func() { s.taking-- })
	time.Sleep(20 * time.Millisecond) // as an engine would
	var b bytes.Buffer
	err := jpeg.Encode(&b, image.NewGray(image.Rect(0, 0, 64, 48)), nil)
	return b.Bytes(), err
}

// stageTime is the stage's clock, which is far from the browser's.
var stageTime = time.Date(2020, 2, 3, 9, 30, 0, 0, time.UTC)

func stagePeer(protocol, address, agent string) admin.Peer {
	return admin.Peer{Protocol: protocol, Address: address, Agent: agent, Since: stageTime.Add(-95 * time.Minute)}
}

func stageError(text string) *admin.Error {
	return &admin.Error{Text: text, At: stageTime.Add(-20 * time.Second)}
}

// livePoint returns a point that is well, after any changes.
func livePoint(name string, changes ...func(*admin.Point)) admin.Point {
	p := admin.Point{
		Name: name, State: admin.Live, TakesPush: true, Bytes: 1, Plugins: []admin.Plugin{}, Events: []admin.Event{}, Forward: []admin.Forward{},
		Links:     []admin.Link{{Label: "mmsh", Scheme: "mmsh", Port: 8080}, {Label: "RTSP", Scheme: "rtsp", Port: 8554}},
		Source:    &admin.Source{Peer: stagePeer("push", "192.0.2.7:50312", "WMEncoder/9.0.0.3287"), Publisher: true, Bytes: 600 << 20},
		Tracks:    []admin.Track{{Kind: bridge.Video, Codec: "wmv3", Width: 640, Height: 480}, {Kind: bridge.Audio, Codec: "wmav2", SampleRate: 44100, Channels: 2}},
		Transcode: admin.Transcode{When: "always", Running: true, Engine: "ffmpeg", Speed: 1, Lag: 0.04, Renditions: []admin.Rendition{{Name: "360p", Active: true}, {Name: "720p"}}, Tracks: []admin.Track{}, Problems: []string{}},
	}
	for i := range 60 {
		p.Bitrates = append(p.Bitrates, int(9e5+1e5*math.Sin(float64(i*i+len(name)))))
	}
	for _, change := range changes {
		change(&p)
	}
	return p
}

// sourceGone is a change for livePoint.
func sourceGone(state admin.State) func(*admin.Point) {
	return func(p *admin.Point) {
		p.State, p.Source, p.Bitrates = state, nil, append(p.Bitrates[20:], make([]int, 20)...)
		if state != admin.Waiting {
			p.Tracks, p.Transcode.Running, p.Bitrates = []admin.Track{}, false, make([]int, 60)
		}
	}
}
