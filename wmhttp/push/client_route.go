package push

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/auth/client"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

// route holds a client's target, proxy, cookies and credentials, and builds
// request heads from them. It does no I/O.
type route struct {
	target *url.URL // this and the proxy URLs have no user info
	proxy  *url.URL
	// ownProxy is ClientOptions.Proxy. After a 305 has set another proxy, a
	// redirect restores this one.
	ownProxy *url.URL
	via      bool // a response had a Via header, so a transparent proxy is in the path
	dialer   net.Dialer

	id                  string
	cookies             map[string]string
	login, proxyLogin   client.Login
	ownProxyCredentials *url.Userinfo
}

func newRoute(raw string, opts ClientOptions) (route, error) {
	if err := safeurl.CheckLogin(raw); err != nil {
		return route{}, fmt.Errorf("the URL to push to %w", err)
	}
	u, err := url.Parse(raw)
	if err != nil {
		return route{}, errors.New("the URL to push to is malformed: write it as http://HOST:PORT/POINT") // err would quote the password
	}
	r := route{dialer: net.Dialer{Timeout: dialTimeout}, id: noID, cookies: make(map[string]string), login: client.Login{User: u.User}}
	if opts.Username != "" || opts.Password != "" {
		r.login.User = url.UserPassword(opts.Username, opts.Password)
	}
	if r.target, err = httpURL(u); err != nil {
		return route{}, err
	}
	if opts.Proxy != nil {
		if err := safeurl.CheckLogin(opts.Proxy.String()); err != nil {
			return route{}, fmt.Errorf("the proxy's URL %w", err)
		}
		if r.ownProxy, err = httpURL(opts.Proxy); err != nil || r.ownProxy.Scheme != "http" {
			return route{}, errors.New("the proxy's URL must have the form http://HOST:PORT")
		}
		r.ownProxyCredentials = opts.Proxy.User
	}
	r.proxy, r.proxyLogin = r.ownProxy, client.Login{User: r.ownProxyCredentials}
	return r, nil
}

// httpURL checks u, and returns it as it goes on the wire.
func httpURL(u *url.URL) (*url.URL, error) {
	if u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, errors.New("the URL must have the form http://HOST:PORT/POINT, or https://")
	}
	return &url.URL{
		Scheme: u.Scheme, Host: u.Host, Path: cmp.Or(u.Path, "/"), RawPath: u.RawPath,
		RawQuery: strings.ReplaceAll(u.RawQuery, " ", "%20"),
	}, nil
}

// address returns the host and port to dial.
func (r *route) address() string { return safeurl.Address(cmp.Or(r.proxy, r.target)) }

func (r *route) secure() bool { return r.target.Scheme == "https" }

// tunnels reports whether requests go through a CONNECT tunnel.
func (r *route) tunnels() bool { return r.proxy != nil && r.secure() }

// relays reports whether requests go to the proxy as plain HTTP.
func (r *route) relays() bool { return r.proxy != nil && !r.secure() }

// proxied is the UsingProxy flag (3.1.1).
func (r *route) proxied() bool { return r.relays() || r.via }

// tunnelHead returns the CONNECT request.
func (r *route) tunnelHead() []byte {
	to := safeurl.Address(r.target)
	b := fmt.Appendf(nil, "CONNECT %s HTTP/1.1\r\nHost: %s\r\nUser-Agent: %s", to, to, clientName)
	if value := r.proxyLogin.Authorization(http.MethodConnect, to); value != "" {
		b = fmt.Appendf(b, "\r\nProxy-Authorization: %s", value)
	}
	return append(b, "\r\n\r\n"...)
}

// head returns the head of the next request (2.2.2.1, 2.2.2.2).
func (r *route) head(contentType string, length int64) []byte {
	uri := r.target.RequestURI()
	var proxyLogin string
	if r.relays() {
		uri = r.target.String()
		proxyLogin = r.proxyLogin.Authorization(http.MethodPost, uri)
	}
	b := fmt.Appendf(nil, "POST %s HTTP/1.1\r\nContent-Type: %s\r\nX-Accept-Authentication: %s\r\n"+
		"User-Agent: %s\r\nHost: %s\r\nContent-Length: %d\r\nCache-Control: no-cache\r\nCookie: %s=%s",
		uri, contentType, client.Schemes, clientName, r.target.Host, length, idCookie, r.id)
	for _, name := range slices.Sorted(maps.Keys(r.cookies)) {
		b = fmt.Appendf(b, "; %s=%s", name, r.cookies[name])
	}
	if value := r.login.Authorization(http.MethodPost, r.target.RequestURI()); value != "" {
		b = fmt.Appendf(b, "\r\nAuthorization: %s", value)
	}
	if proxyLogin != "" {
		b = fmt.Appendf(b, "\r\nProxy-Authorization: %s", proxyLogin)
	}
	return append(b, "\r\n\r\n"...)
}
