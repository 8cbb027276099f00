package auth

import (
	"net/url"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
)

// covers reports whether a Digest login that signed the given URI is valid for r. Only
// paths are compared: proxies rewrite the rest, which plays no part in choosing the point.
func covers(signed string, r bridge.Request) bool {
	// RFC 3261 22.4: a proxy may have rewritten the whole URI, and some clients sign only
	// the host.
	if r.Peer.Protocol == "sip" {
		return strings.HasPrefix(strings.ToLower(signed), "sip:")
	}
	path, requested := pathKey(signed), pathKey(r.URI)
	if path == requested {
		return true
	}
	// RTSP clients sign the base URL when they set up a track below it.
	return r.Peer.Protocol == "rtsp" && within(requested, path) && within(path, bridge.FoldName(r.Point))
}

func within(path, base string) bool { return path == base || strings.HasPrefix(path, base+"/") }

// pathKey returns the path of a URI, normalized like the name of a point.
func pathKey(uri string) string {
	path, _, _ := strings.Cut(uri, "?")
	if _, rest, absolute := strings.Cut(path, "://"); absolute && !strings.HasPrefix(path, "/") {
		_, path, _ = strings.Cut(rest, "/")
	}
	if decoded, err := url.PathUnescape(path); err == nil {
		path = decoded
	}
	return bridge.FoldName(strings.Join(strings.FieldsFunc(path, func(r rune) bool { return r == '/' }), "/"))
}
