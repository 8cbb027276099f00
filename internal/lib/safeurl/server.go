package safeurl

import (
	"cmp"
	"net"
	"net/url"
	"strings"
)

var defaultPorts = map[string]string{"http": "80", "https": "443", "rtsp": "554", "rtsps": "322"}

// Address returns the host and port of an HTTP or RTSP URL.
func Address(u *url.URL) string {
	return net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), defaultPorts[u.Scheme]))
}

// SameServer reports whether two URLs agree in scheme, host and port, so that a login
// for one may be sent to the other.
func SameServer(a, b *url.URL) bool { return a.Scheme == b.Scheme && Address(a) == Address(b) }
