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

	"github.com/wmbridge/wmbridge/internal/inbound"
)

const (
	maxCookies    = 32
	maxCookieSize = 1 << 10
)

// route is where a client's requests go, and what they carry to get there. It
// does no I/O.
type route struct {
	target *url.URL // without user info, like the proxies
	proxy  *url.URL
	// ownProxy is the caller's, which a redirect returns to after a 305.
	ownProxy *url.URL
	via      bool // an answer came through a proxy that we did not choose

	id                  string
	cookies             map[string]string
	login, proxyLogin   login
	ownProxyCredentials *url.Userinfo
}

func newRoute(raw string, opts ClientOptions) (route, error) {
	u, err := url.Parse(raw)
	if err != nil {
		return route{}, errors.New("the URL to push to is malformed") // the cause quotes any password
	}
	r := route{id: noID, cookies: make(map[string]string), login: login{user: u.User}}
	if opts.Username != "" || opts.Password != "" {
		r.login.user = url.UserPassword(opts.Username, opts.Password)
	}
	if r.target, err = httpURL(u); err != nil {
		return route{}, err
	}
	if opts.Proxy != nil {
		if r.ownProxy, err = httpURL(opts.Proxy); err != nil {
			return route{}, fmt.Errorf("proxy: %w", err)
		}
		r.ownProxyCredentials = opts.Proxy.User
	}
	r.proxy, r.proxyLogin = r.ownProxy, login{user: r.ownProxyCredentials}
	return r, nil
}

// httpURL checks u, and returns it as it goes on the wire.
func httpURL(u *url.URL) (*url.URL, error) {
	if u.Scheme != "http" || u.Hostname() == "" {
		return nil, errors.New("the URL must have the form http://HOST:PORT/POINT")
	}
	return &url.URL{
		Scheme: u.Scheme, Host: u.Host, Path: cmp.Or(u.Path, "/"), RawPath: u.RawPath,
		RawQuery: strings.ReplaceAll(u.RawQuery, " ", "%20"),
	}, nil
}

func hostPort(u *url.URL) string {
	return net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), "80"))
}

// address is what to connect to.
func (r *route) address() string { return hostPort(cmp.Or(r.proxy, r.target)) }

// proxied is the UsingProxy flag (3.1.1).
func (r *route) proxied() bool { return r.proxy != nil || r.via }

// head returns the head of the next request (2.2.2.1, 2.2.2.2).
func (r *route) head(contentType string, length int64) []byte {
	uri := r.target.RequestURI()
	if r.proxy != nil {
		uri = r.target.String()
	}
	b := fmt.Appendf(nil, "POST %s HTTP/1.1\r\nContent-Type: %s\r\nX-Accept-Authentication: Digest, Basic\r\n"+
		"User-Agent: %s\r\nHost: %s\r\nContent-Length: %d\r\nCache-Control: no-cache\r\nCookie: %s=%s",
		uri, contentType, clientName, r.target.Host, length, idCookie, r.id)
	for _, name := range slices.Sorted(maps.Keys(r.cookies)) {
		b = fmt.Appendf(b, "; %s=%s", name, r.cookies[name])
	}
	if value := r.login.authorization(r.target.RequestURI()); value != "" {
		b = fmt.Appendf(b, "\r\nAuthorization: %s", value)
	}
	if value := r.proxyLogin.authorization(uri); value != "" {
		b = fmt.Appendf(b, "\r\nProxy-Authorization: %s", value)
	}
	return append(b, "\r\n\r\n"...)
}

// learn takes in an answer that is no redirect (3.1.5.1, 3.1.5.2). Again means
// that the request must be repeated with a login.
func (r *route) learn(a *response) (again bool, err error) {
	switch {
	case a.status == http.StatusUnauthorized:
		err = r.login.challenged(a.header.Values("WWW-Authenticate"))
	case a.status == http.StatusProxyAuthRequired && r.proxy != nil:
		err = r.proxyLogin.challenged(a.header.Values("Proxy-Authenticate"))
	case !a.ok():
		return false, a
	default:
		if server := a.header.Get("Server"); !strings.HasPrefix(server, "Cougar/") && !strings.HasPrefix(server, "Rex/") {
			return false, fmt.Errorf("the server calls itself %q, so it is no Windows Media server", inbound.Printable(server, maxAgentSize))
		}
		r.login.tries, r.proxyLogin.tries = 0, 0
		r.via = r.via || a.header.Get("Via") != ""
	}
	if err != nil {
		return false, fmt.Errorf("%w (%w)", a, err)
	}
	r.keepCookies(a.header.Values("Set-Cookie"))
	return !a.ok(), nil
}

func (r *route) keepCookies(headers []string) {
	for _, header := range headers {
		pair, _, _ := strings.Cut(header, ";")
		name, value, ok := strings.Cut(pair, "=")
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		_, known := r.cookies[name]
		switch {
		case !ok || name == "" || len(pair) > maxCookieSize:
		case strings.EqualFold(name, idCookie):
			r.id = cmp.Or(value, noID)
		case known || len(r.cookies) < maxCookies:
			r.cookies[name] = value
		}
	}
}

// redirect follows a 3xx answer to a PushSetup (3.1.5.1). Logins and cookies stay
// with the host and port that they were meant for.
func (r *route) redirect(a *response) error {
	location := a.header.Get("Location")
	to, err := r.target.Parse(location)
	if err == nil {
		to, err = httpURL(to)
	}
	if location == "" || err != nil {
		return fmt.Errorf("%w (its Location is no http URL)", a)
	}
	r.id, r.via, r.login = noID, false, login{user: r.login.user}
	if a.status == http.StatusUseProxy {
		r.proxy, r.proxyLogin = to, login{}
		return nil
	}
	if hostPort(to) != hostPort(r.target) {
		r.login = login{}
		clear(r.cookies)
	}
	r.target, r.proxy, r.proxyLogin = to, r.ownProxy, login{user: r.ownProxyCredentials}
	return nil
}
