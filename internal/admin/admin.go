// Package admin serves the admin port: health, the state of the points, and actions on them.
package admin

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/announcer"
	"github.com/wmbridge/wmbridge/internal/captions"
)

// Server is what the routes report on and act on. Its errors wrap
// bridge.ErrNoPoint and bridge.ErrOffAir where those apply.
type Server interface {
	Points() []Point
	Cues(point string) ([]captions.Cue, error)
	Caption(point, text string, duration time.Duration) error
	Say(point string, text announcer.Text) (announcer.Announcement, error)
	Announcements(point string) ([]announcer.Announcement, error)
	// Cancel cancels all if id is zero.
	Cancel(point string, id int) ([]announcer.Announcement, error)
}

// Handler returns the admin routes.
func Handler(s Server) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		fmt.Fprintln(w, "ok")
	})
	mux.HandleFunc("GET /api/points", func(w http.ResponseWriter, _ *http.Request) {
		reply(w, http.StatusOK, PointList{Points: append([]Point{}, s.Points()...)})
	})
	mux.Handle("/api/points/{path...}", pointRoutes{s})
	mux.Handle("/api/points", pointRoutes{s}) // for other methods, which the mux would redirect
	mux.Handle("GET /{$}", http.RedirectHandler("/api/points", http.StatusFound))
	crossOrigin := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if !isLocal(r.Host) {
			reply(w, http.StatusForbidden, Error{Text: "the admin port answers only to localhost or an IP address"})
			return
		}
		if err := crossOrigin.Check(r); err != nil {
			reply(w, http.StatusForbidden, Error{Text: "the admin port takes no requests from other sites' pages"})
			return
		}
		mux.ServeHTTP(w, r)
	})
}

// isLocal refuses other sites' names, which a web page could point at this port
// to read it through the operator's browser.
func isLocal(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	_, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return err == nil || host == "" || strings.EqualFold(host, "localhost")
}

func reply[T PointList | Point | CueList | Announcement | AnnouncementList | Error](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	_ = e.Encode(body) // it fails only if the client has gone
}
