// Package admin serves the admin port: the dashboard, the API and metrics.
package admin

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/text/announce"
)

//go:embed openapi.yaml
var openAPI []byte

// ErrNoPlayer means that a point has no player that can be disconnected there.
var ErrNoPlayer = errors.New("it has no player with a connection")

// Server is what the routes report on and act on. Its errors wrap
// bridge.ErrNoPoint and bridge.ErrOffAir where those apply.
type Server interface {
	Info() Info
	Reload() (Reload, error)
	Points() []Point
	Point(name string) (Point, error)
	Snapshot(ctx context.Context, point string) ([]byte, error)
	DisconnectSource(point string) error
	DisconnectPlayer(point string, address netip.AddrPort) error
	Cues(point string) (*module.CueFeed, error)
	Events(point string) (*module.EventFeed, error)
	Caption(point, text string, duration time.Duration) error
	Say(point string, text announce.Text) (announce.Announcement, error)
	Announcements(point string) ([]announce.Announcement, error)
	// Cancel cancels an announcement, or all of them if id is zero.
	Cancel(point string, id int) ([]announce.Announcement, error)
}

// Options configures Handler.
type Options struct {
	Server Server
	// Audiences are the protocols of players. One with a Join gets a route for its offers.
	Audiences []module.Audience
	// Gate is asked for the action "admin".
	Gate bridge.Gate
	// Settings returns the settings in force.
	Settings func() *config.Config
	// Dashboard serves "/" and what is under "/assets/".
	Dashboard http.Handler
}

// api serves the routes.
type api struct {
	Server
	routes  []route
	metrics http.Handler
	streams chan struct{} // a slot for each event stream
}

// route is an operation of openapi.yaml. An error from serve is sent as the response.
type route struct {
	method, path string
	serve        func(a *api, w http.ResponseWriter, r *http.Request) error
}

var commonRoutes = []route{
	{http.MethodGet, "/healthz", (*api).health},
	{http.MethodGet, "/metrics", (*api).serveMetrics},
	{http.MethodGet, "/api/openapi.yaml", (*api).describe},
	{http.MethodGet, "/api/server", (*api).info},
	{http.MethodPost, "/api/reload", (*api).reload},
	{http.MethodGet, "/api/events", (*api).events},
	{http.MethodGet, "/api/points", (*api).listPoints},
	{http.MethodGet, pointPath, (*api).showPoint},
	{http.MethodGet, pointPath + "/snapshot.jpg", (*api).snapshot},
	{http.MethodDelete, pointPath + "/source", (*api).disconnectSource},
	{http.MethodDelete, pointPath + "/players", (*api).disconnectPlayer},
	{http.MethodGet, pointPath + "/captions", (*api).listCues},
	{http.MethodPost, pointPath + "/captions", (*api).addCue},
	{http.MethodGet, pointPath + "/say", (*api).listAnnouncements},
	{http.MethodPost, pointPath + "/say", (*api).say},
	{http.MethodDelete, pointPath + "/say", (*api).cancel},
}

const (
	pointsPrefix = "/api/points/"
	pointPath    = pointsPrefix + "{name}"
)

// Handler returns the admin routes.
func Handler(opts Options) http.Handler {
	a := &api{Server: opts.Server, routes: routesFor(opts.Audiences), metrics: newMetrics(opts.Server), streams: make(chan struct{}, maxEventStreams)}
	return guard(opts, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch path := r.URL.Path; {
		case opts.Dashboard != nil && (path == "/" || strings.HasPrefix(path, "/assets/")):
			opts.Dashboard.ServeHTTP(w, r)
		case strings.HasPrefix(path, "/debug/pprof") && opts.Settings().Admin.PProf:
			serveProfile(w, r)
		default:
			a.ServeHTTP(w, r)
		}
	}))
}

func (a *api) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	method := r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	path, name := a.pattern(method, r.URL.Path)
	r.SetPathValue("name", name)
	var allowed []string
	for _, route := range a.routes {
		switch {
		case route.path != path:
		case route.method != method:
			allowed = append(allowed, route.method)
		default:
			if err := route.serve(a, w, r); err != nil {
				refuse(w, name, err)
			}
			return
		}
	}
	status := http.StatusNotFound
	if len(allowed) > 0 {
		status = http.StatusMethodNotAllowed
		w.Header().Set("Allow", strings.Join(allowed, ", "))
	}
	reply(w, status, Error{Text: fmt.Sprintf("there is no %s of %q; /api/openapi.yaml lists the routes", r.Method, r.URL.Path)})
}

// pattern returns the path pattern of a request's route, and the point that it names. A
// ServeMux can't do this, since a name in the middle of a path may hold slashes.
func (a *api) pattern(method, path string) (pattern, name string) {
	name, ok := strings.CutPrefix(path, pointsPrefix)
	if !ok {
		return path, ""
	}
	name = strings.Trim(name, "/")
	if _, err := a.Cues(name); err == nil && method == http.MethodGet {
		return pointPath, name // A point comes before an action that its name ends like.
	}
	if last := strings.LastIndex(name, "/"); last >= 0 {
		for _, route := range a.routes {
			if route.path == pointPath+name[last:] {
				return route.path, name[:last]
			}
		}
	}
	return pointPath, name
}

func (*api) health(w http.ResponseWriter, _ *http.Request) error {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	fmt.Fprintln(w, "ok")
	return nil
}

func (*api) describe(w http.ResponseWriter, _ *http.Request) error {
	w.Header().Set("Content-Type", "application/yaml")
	_, _ = w.Write(openAPI) // it fails only if the client has gone
	return nil
}

func (a *api) info(w http.ResponseWriter, _ *http.Request) error {
	reply(w, http.StatusOK, a.Info())
	return nil
}

func (a *api) reload(w http.ResponseWriter, _ *http.Request) error {
	report, err := a.Reload()
	// The reload may have used up the deadline by compiling an engine.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout))
	if err != nil {
		reply(w, http.StatusUnprocessableEntity, Error{Text: err.Error()})
	} else {
		reply(w, http.StatusOK, report)
	}
	return nil
}

func reply[T Info | Reload | PointList | Point | CueList | Announcement | AnnouncementList | Description | Error](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	_ = e.Encode(body) // it fails only if the client has gone
}
