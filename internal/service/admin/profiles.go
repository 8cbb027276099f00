package admin

import (
	"net/http"
	"path"
	"strings"
)

// serveProfile serves /debug/pprof/ if the program has imported net/http/pprof, as the
// wmbridge command does. Importing it here would publish the profiles on the
// http.DefaultServeMux of every program that embeds the server.
func serveProfile(w http.ResponseWriter, r *http.Request) {
	switch path.Base(path.Clean(r.URL.Path)) {
	case "cmdline", "symbol": // The command line may hold a password, from --set.
		http.NotFound(w, r)
	default:
		profiles, pattern := http.DefaultServeMux.Handler(r)
		if !strings.Contains(pattern, "/debug/pprof/") { // It is a route of the program's own.
			profiles = http.NotFoundHandler()
		}
		profiles.ServeHTTP(w, r)
	}
}
