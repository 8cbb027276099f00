package server

import (
	"net/http"

	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
	"github.com/wmbridge/wmbridge/internal/module"
)

// router hands each request on the HTTP ports to the service that it belongs to. It is
// not a ServeMux, which would redirect the "POST //" that some encoders send.
type router struct {
	publishers, players []module.Route
	fallback            http.Handler
	// reserve holds the connections that came when the server was full. Only publishers
	// may use those.
	reserve *connlimit.Limit
}

func (rt *router) add(service module.Instance) {
	if service.Publishers != nil {
		rt.publishers = append(rt.publishers, service.Publishers)
	}
	if service.Players != nil {
		rt.players = append(rt.players, service.Players)
	}
	if service.Default != nil {
		rt.fallback = service.Default
	}
}

func (rt *router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	served := func(routes []module.Route) bool {
		for _, route := range routes {
			if route(w, r) {
				return true
			}
		}
		return false
	}
	switch {
	case served(rt.publishers):
	case rt.reserve.Counts(r):
		w.Header().Set("Connection", "close")
		http.Error(w, "the server has too many connections", http.StatusServiceUnavailable)
	case served(rt.players):
	case rt.fallback != nil:
		rt.fallback.ServeHTTP(w, r)
	default:
		http.NotFound(w, r)
	}
}
