package admin

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	_ "net/http/pprof"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/snapshot"
	"github.com/wmbridge/wmbridge/internal/text/announce"
)

const pointName = "Hall/Süd 1.0"

// rig is a server with one point, behind the routes.
type rig struct {
	handler  http.Handler
	settings *config.Config
	point    Point
	cues     module.CueFeed
	events   module.EventFeed
}

func newRig(users ...auth.User) *rig {
	r := &rig{settings: config.Default(), point: Point{Name: pointName, State: Live, Title: "<script>"}}
	page := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusOK) })
	r.handler = Handler(Options{Server: r, Audiences: audiences, Gate: auth.New(users, nil), Settings: func() *config.Config { return r.settings }, Dashboard: page})
	return r
}

// do sends a request, with headers as "Name: value".
func (r *rig) do(method, url, body string, headers ...string) *httptest.ResponseRecorder {
	w, req := httptest.NewRecorder(), httptest.NewRequest(method, url, strings.NewReader(body))
	for _, h := range headers {
		name, value, _ := strings.Cut(h, ": ")
		req.Header.Set(name, value)
	}
	r.handler.ServeHTTP(w, req)
	return w
}

func only(point string, otherwise error) error {
	if bridge.FoldName(point) != bridge.FoldName(pointName) {
		return otherwise
	}
	return nil
}

func (*rig) Info() Info              { return Info{Version: "v1", Connections: 3, Protocols: Protocols(audiences)} }
func (*rig) Reload() (Reload, error) { return NewReload(), nil }

func (r *rig) Points() []Point {
	p := r.point
	p.Players = slices.Clone(p.Players)
	return []Point{p}
}

func (r *rig) Point(name string) (Point, error) { return r.point, only(name, bridge.ErrNoPoint) }

func (*rig) Snapshot(_ context.Context, point string) ([]byte, error) {
	return []byte("JFIF"), only(point, snapshot.ErrNoPicture)
}

func (*rig) DisconnectSource(point string) error { return only(point, bridge.ErrNoPoint) }

func (*rig) DisconnectPlayer(_ string, address netip.AddrPort) error {
	if address.Addr().Is6() {
		return ErrNoPlayer
	}
	return nil
}

func (r *rig) Cues(point string) (*module.CueFeed, error) {
	return &r.cues, only(point, bridge.ErrNoPoint)
}

func (r *rig) Events(point string) (*module.EventFeed, error) {
	return &r.events, only(point, bridge.ErrNoPoint)
}

func (r *rig) Caption(point, text string, duration time.Duration) error {
	err := only(point, bridge.ErrOffAir)
	if err == nil {
		r.cues.Add(module.Cue{Text: text, Duration: duration, At: time.Now()})
	}
	return err
}

func (*rig) Say(point string, _ announce.Text) (announce.Announcement, error) {
	return announce.Announcement{ID: 7, State: announce.Queued}, only(point, announce.ErrFull)
}

// audiences has one protocol that takes offers, and one that does not.
var audiences = []module.Audience{{Protocol: "rtsp"}, {Protocol: "msrp", Join: func(point, offer string, _ module.Operator) (string, error) {
	return offer, only(point, bridge.ErrNoPoint)
}}}

var routes = routesFor(audiences)

func (*rig) Announcements(string) ([]announce.Announcement, error) {
	return []announce.Announcement{{ID: 7, State: announce.Failed, Err: errors.New("hoarse")}}, nil
}

func (*rig) Cancel(_ string, id int) ([]announce.Announcement, error) {
	if id > 7 {
		return nil, announce.ErrUnknown
	}
	return []announce.Announcement{{ID: id, State: announce.Cancelled}}, nil
}
