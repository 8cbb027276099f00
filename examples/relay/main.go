// Command relay is the smallest server that can be built from the public
// packages. An encoder pushes to any path on loopback, and mmsh players play the
// stream from any path.
package main

import (
	"context"
	"flag"
	"log"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/wmhttp/push"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

// onePoint gives every encoder the same point.
type onePoint struct{ point *bridge.Point }

func (o onePoint) Open(push.Setup) (*bridge.Point, func(bool), error) {
	return o.point, func(bool) {}, nil
}

func main() {
	address := flag.String("listen", "127.0.0.1:8080", "address to listen on")
	flag.Parse()

	point := bridge.NewPoint("live", bridge.PointOptions{Linger: 30 * time.Second, Logger: slog.Default()})
	encoders := push.NewServer(push.ServerOptions{Points: onePoint{point}, Logger: slog.Default()})
	players := wmsp.NewServer(wmsp.ServerOptions{
		Open:   func(context.Context, string) (*bridge.Stream, error) { return point.Stream(), nil },
		Logger: slog.Default(),
	})
	server := &http.Server{ReadHeaderTimeout: 10 * time.Second, DisableGeneralOptionsHandler: true}
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if push.IsRequest(r) {
			encoders.ServeHTTP(w, r)
		} else {
			players.ServeHTTP(w, r)
		}
	})

	listener, err := net.Listen("tcp", *address)
	if err != nil {
		log.Fatal(err)
	}
	log.Printf("push to http://%s/live", listener.Addr())
	log.Fatal(server.Serve(listener))
}
