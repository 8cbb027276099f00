package watch

import (
	"cmp"
	"encoding/xml"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/internal/service/hls"
)

// ASXSuffix follows a point's name in the URL of its ASX file.
const ASXSuffix = ".asx"

// Links holds the URLs of a point. One that does not apply is empty.
type Links struct {
	HLS, RTSP, MMSH, ASX, Page string
}

// Ports holds the ports for plain HTTP and RTSP. Zero means off.
type Ports struct{ HTTP, RTSP int }

var hostPattern = regexp.MustCompile(`^(\[[0-9A-Fa-f:.]+\]|[\w.-]{1,253})(?::(\d{1,5}))?$`)

// hostOf returns the host and port that r was sent to. They come from the Host header
// if that is a well-formed name or address, and otherwise from the socket.
func hostOf(r *http.Request) (host, port string) {
	if m := hostPattern.FindStringSubmatch(r.Host); m != nil {
		return m[1], m[2]
	}
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok {
		if address, err := netip.ParseAddrPort(local.String()); err == nil {
			if m := hostPattern.FindStringSubmatch(netip.AddrPortFrom(address.Addr().WithZone(""), address.Port()).String()); m != nil {
				return m[1], m[2]
			}
		}
	}
	return "localhost", ""
}

var prefixPattern = regexp.MustCompile(`^(/([\w.~+@:=,-]|%[0-9A-Fa-f]{2})+){1,16}$`)

// publicRootOf returns the URL at which the viewer reaches the server's root. A
// reverse proxy can override the scheme, host and path with X-Forwarded headers. Those
// are trusted as far as the Host header is.
func publicRootOf(r *http.Request, scheme, host string) string {
	if front := r.Header.Get("X-Forwarded-Host"); hostPattern.MatchString(front) {
		scheme, host = "http://", front
	} else if front != "" {
		return scheme + host
	}
	if r.Header.Get("X-Forwarded-Proto") == "https" {
		scheme = "https://"
	}
	return scheme + host + prefixOf(r)
}

// prefixOf returns the prefix that a reverse proxy has stripped from r's path, if any.
func prefixOf(r *http.Request) string {
	return prefixPattern.FindString(strings.TrimRight(r.Header.Get("X-Forwarded-Prefix"), "/"))
}

// NewLinks returns the URLs of a point, as whoever sent r would reach them.
func NewLinks(r *http.Request, point string, ports Ports) Links {
	host, port := hostOf(r)
	steps := strings.Split(point, "/")
	for i, step := range steps {
		// ASX readers differ on whether "&amp;" in a URL is an entity, so none is left.
		steps[i] = strings.ReplaceAll(url.PathEscape(step), "&", "%26")
	}
	path := "/" + strings.Join(steps, "/")
	scheme, plainPort := "http://", cmp.Or(port, "80")
	if r.TLS != nil {
		scheme, plainPort = "https://", strconv.Itoa(ports.HTTP)
	}
	web := publicRootOf(r, scheme, strings.TrimSuffix(host+":"+port, ":")) + path
	l := Links{Page: web, HLS: web + "/" + hls.Index, ASX: web + ASXSuffix, MMSH: "mmsh://" + host + ":" + plainPort + path}
	if ports.RTSP != 0 {
		l.RTSP = "rtsp://" + host + ":" + strconv.Itoa(ports.RTSP) + path
	}
	return l
}

// Metafile returns the ASX file of a point. It names one stream twice, since Windows
// Media Player knows the protocol as http and other players as mmsh.
func (l Links) Metafile(title string) []byte {
	var text strings.Builder
	_ = xml.EscapeText(&text, []byte(title)) // Writing to a builder can't fail.
	address := strings.TrimPrefix(l.MMSH, "mmsh")
	return []byte(strings.Join([]string{
		`<ASX VERSION="3.0">`,
		`  <PARAM NAME="Encoding" VALUE="utf-8" />`,
		`  <TITLE>` + text.String() + `</TITLE>`,
		`  <ENTRY>`,
		`    <TITLE>` + text.String() + `</TITLE>`,
		`    <REF HREF="http` + address + `" />`,
		`    <REF HREF="mmsh` + address + `" />`,
		`  </ENTRY>`,
		`</ASX>`,
		``,
	}, "\r\n"))
}
