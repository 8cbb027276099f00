// Package admin serves the admin port: the dashboard, the API and metrics.
package admin

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/pprof"
	"net/netip"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/service/msrp"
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
	Caption(point, text string, duration time.Duration) error
	Say(point string, text announce.Text) (announce.Announcement, error)
	// Offer answers the offer of an MSRP session that an admin has posted.
	Offer(point, offer string, from msrp.Admin) (string, error)
	Announcements(point string) ([]announce.Announcement, error)
	// Cancel cancels all if id is zero.
	Cancel(point string, id int) ([]announce.Announcement, error)
}

// Options configures Handler.
type Options struct {
	Server Server
	// Gate is asked for the action "admin".
	Gate bridge.Gate
	// Settings returns those that are in force.
	Settings func() *config.Config
	// Dashboard serves "/" and what is under "/assets/".
	Dashboard http.Handler
}

// api holds the routes.
type api struct {
	Server
	metrics http.Handler
	streams chan struct{} // a slot for each event stream
}

// route is an operation of openapi.yaml. An error that it returns is its answer.
type route struct {
	method, path string
	serve        func(a *api, w http.ResponseWriter, r *http.Request) error
}

var routes = []route{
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
	{http.MethodPost, pointPath + "/msrp", (*api).offer},
}

const (
	pointsPrefix = "/api/points/"
	pointPath    = pointsPrefix + "{name}"
)

// Handler returns the admin routes.
func Handler(opts Options) http.Handler {
	a := &api{Server: opts.Server, metrics: newMetrics(opts.Server), streams: make(chan struct{}, maxEventStreams)}
	profiles := http.NewServeMux()
	profiles.HandleFunc("/debug/pprof/", pprof.Index)
	profiles.HandleFunc("/debug/pprof/profile", pprof.Profile)
	profiles.HandleFunc("/debug/pprof/trace", pprof.Trace)
	// Not the command line, where --set can have put a password.
	return guard(opts, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch path := r.URL.Path; {
		case opts.Dashboard != nil && (path == "/" || strings.HasPrefix(path, "/assets/")):
			opts.Dashboard.ServeHTTP(w, r)
		case strings.HasPrefix(path, "/debug/pprof") && opts.Settings().Admin.PProf:
			profiles.ServeHTTP(w, r)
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
	for _, route := range routes {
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

// pattern returns the path of the route that a request is for, and its point. A
// name may hold slashes, which a ServeMux pattern can't have in its middle.
func (a *api) pattern(method, path string) (pattern, name string) {
	name, ok := strings.CutPrefix(path, pointsPrefix)
	if !ok {
		return path, ""
	}
	name = strings.Trim(name, "/")
	if _, err := a.Cues(name); err == nil && method == http.MethodGet {
		return pointPath, name // even if it ends like an action
	}
	if last := strings.LastIndex(name, "/"); last >= 0 {
		for _, route := range routes {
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
	// It may have had an engine to compile.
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
