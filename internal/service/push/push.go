// Package push takes the streams that Windows Media encoders push by MS-WMHTTP.
package push

import (
	"errors"
	"net/http"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

// Service returns the module.
func Service() module.Service { return module.Service{Start: start} }

func start(host module.Host) (module.Instance, error) {
	settings := host.Settings().Push
	server := push.NewServer(push.ServerOptions{
		Points: points{host.Points}, Gate: host.Gate, Logger: host.Log, OnError: host.Points.ReportError,
		IdleTimeout: settings.IdleTimeout, InactivityTimeout: settings.InactivityTimeout,
	})
	route := func(w http.ResponseWriter, r *http.Request) bool {
		if !push.IsRequest(r) {
			return false
		}
		server.ServeHTTP(w, r)
		return true
	}
	return module.Instance{Publishers: route, Close: server.Close}, nil
}

// points adapts the server's table to push.Points.
type points struct{ table module.Points }

func (p points) Open(setup push.Setup) (*bridge.Point, func(destroy bool), error) {
	point, release, err := p.table.Publish(module.PublishRequest{Point: setup.Point, Template: setup.Template, Temporary: setup.AutoDestroy})
	if redirect, ok := errors.AsType[*module.RedirectError](err); ok {
		err = &push.Redirect{URL: redirect.URL}
	}
	return point, release, err
}
