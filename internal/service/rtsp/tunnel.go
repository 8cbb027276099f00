package rtsp

import (
	"net"
	"net/http"

	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/rtsp/tunnel"
)

// tunnels takes RTSP that is carried in HTTP. A tunnel never offers what the operator has
// switched off: without listen.rtsp, tunnels need both listen.rtsps and HTTPS.
type tunnels struct {
	accepted *tunnel.Listener // nil if tunnels are off
	needTLS  bool
}

func newTunnels(host module.Host) *tunnels {
	isOff := func(port string) bool { return host.PortNumber(port) == 0 }
	t := &tunnels{needTLS: isOff(plainPort)}
	if t.needTLS && (isOff(tlsPort) || isOff(module.HTTPS)) {
		return t
	}
	names := func() []string { return host.Settings().Tunnel.Names }
	address := net.TCPAddrFromAddrPort(host.Sockets.Address(module.HTTP))
	t.accepted = tunnel.NewListener(address, tunnel.ListenerOptions{Names: names, Logger: host.Log})
	return t
}

// listener returns the tunnels as connections, or nil if they are off.
func (t *tunnels) listener() net.Listener {
	if t.accepted == nil {
		return nil
	}
	return t.accepted
}

func (t *tunnels) close() {
	if t.accepted != nil {
		t.accepted.Close()
	}
}

func (t *tunnels) route(w http.ResponseWriter, r *http.Request) bool {
	switch {
	case !tunnel.IsRequest(r):
		return false
	case t.accepted == nil:
		refuse(w, "tunnels are off, since listen.rtsp is")
	case t.needTLS && r.TLS == nil:
		refuse(w, "tunnels need https, since listen.rtsp is off")
	default:
		t.accepted.ServeHTTP(w, r)
	}
	return true
}

func refuse(w http.ResponseWriter, reason string) {
	w.Header().Set("Connection", "close") // Otherwise net/http would wait for the body of a POST.
	http.Error(w, reason, http.StatusNotFound)
}
