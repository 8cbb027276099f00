package push

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/auth/client"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

const (
	maxCookies    = 32
	maxCookieSize = 1 << 10
)

// handleResponse updates the route from any response but a redirect (3.1.5.1,
// 3.1.5.2). again means that the request must be repeated with credentials.
func (r *route) handleResponse(a *response, contentType string) (again bool, err error) {
	switch {
	case a.status == http.StatusUnauthorized:
		err = r.challenged(a, contentType)
	case a.status == http.StatusProxyAuthRequired && r.relays():
		err = r.proxyChallenged(a)
	case !a.ok():
		return false, a
	default:
		if server := a.header.Get("Server"); !strings.HasPrefix(server, "Cougar/") && !strings.HasPrefix(server, "Rex/") {
			return false, fmt.Errorf("the server calls itself %q, so it is no Windows Media server", inbound.Printable(server, maxAgentSize))
		}
		r.login.Accepted()
		r.proxyLogin.Accepted()
		r.via = r.via || a.header.Get("Via") != ""
	}
	if err != nil {
		return false, explain(a, err)
	}
	r.keepCookies(a.header.Values("Set-Cookie"))
	return !a.ok(), nil
}

func (r *route) challenged(a *response, contentType string) error {
	path := client.Direct
	if contentType == startType {
		path = client.NoNTLM // 3.2.5.2
	} else if r.relays() || a.header.Get("Via") != "" {
		path = client.Relayed
	}
	err := r.login.HandleChallenge(a.header.Values("WWW-Authenticate"), path)
	if errors.Is(err, client.ErrOnlyNTLM) {
		return fmt.Errorf("%w, which only a PushSetup can have", err)
	}
	return err
}

func (r *route) proxyChallenged(a *response) error {
	err := r.proxyLogin.HandleChallenge(a.header.Values("Proxy-Authenticate"), client.NoNTLM)
	if errors.Is(err, client.ErrOnlyNTLM) {
		return fmt.Errorf("%w, and a proxy gets only Digest or Basic", err)
	}
	return err
}

// explain wraps a challenge with err, the reason why it can't be answered. It
// returns nil if err is nil.
func explain(a *response, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w (%w)", a, err)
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

// redirect follows a 3xx response to a PushSetup (3.1.5.1). Credentials and
// cookies are not sent to another host or port.
func (r *route) redirect(a *response) error {
	location := a.header.Get("Location")
	to, err := r.target.Parse(location)
	if err == nil {
		to, err = httpURL(to)
	}
	if location == "" || err != nil || a.status == http.StatusUseProxy && to.Scheme != "http" {
		return fmt.Errorf("%w (its Location is no http URL)", a)
	}
	r.id, r.via, r.login = noID, false, client.Login{User: r.login.User}
	if a.status == http.StatusUseProxy {
		r.proxy, r.proxyLogin = to, client.Login{}
		return nil
	}
	if r.secure() && to.Scheme != "https" {
		return fmt.Errorf("%w (its Location would take the stream out of TLS)", a)
	}
	if !safeurl.SameServer(to, r.target) {
		r.login = client.Login{}
		clear(r.cookies)
	}
	r.target, r.proxy, r.proxyLogin = to, r.ownProxy, client.Login{User: r.ownProxyCredentials}
	return nil
}
