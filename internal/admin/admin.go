// Package admin serves the admin port: health, and the state of the points.
package admin

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
)

// Handler returns the admin routes. It calls points for each request.
func Handler(points func() []Point) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		fmt.Fprintln(w, "ok")
	})
	mux.HandleFunc("GET /api/points", func(w http.ResponseWriter, _ *http.Request) {
		reply(w, http.StatusOK, PointList{Points: append([]Point{}, points()...)})
	})
	mux.HandleFunc("GET /api/points/{name...}", func(w http.ResponseWriter, r *http.Request) {
		name := strings.Trim(r.PathValue("name"), "/")
		for _, p := range points() {
			if bridge.FoldName(p.Name) == bridge.FoldName(name) {
				reply(w, http.StatusOK, p)
				return
			}
		}
		reply(w, http.StatusNotFound, Error{Text: fmt.Sprintf("there is no point %q", name)})
	})
	mux.Handle("GET /{$}", http.RedirectHandler("/api/points", http.StatusFound))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if !isLocal(r.Host) {
			reply(w, http.StatusForbidden, Error{Text: "the admin port answers only to localhost or an IP address"})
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

func reply[T PointList | Point | Error](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	_ = e.Encode(body) // it fails only if the client has gone
}
