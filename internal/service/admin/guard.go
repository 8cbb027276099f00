package admin

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// guard admits only requests that an operator has made: it checks the host name, the
// origin and the login.
func guard(opts Options, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("X-Frame-Options", "DENY")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		var grant auth.Grant
		var err error
		switch {
		case !isOurName(r.Host, opts.Settings()):
			err = errors.New("the admin port answers only to localhost, an IP address, or a name in admin.names")
		case isCrossSite(r):
			err = errors.New("the admin port takes no requests from other sites' pages")
		case r.URL.Path != "/healthz": // which is for probes that can't log in
			grant, err = auth.Admit(opts.Gate, bridge.Request{
				Peer: inbound.Peer("admin", r.RemoteAddr, r.UserAgent()), Action: bridge.Action(config.RightAdmin),
				Method: r.Method, URI: r.RequestURI, Authorization: r.Header.Get("Authorization"),
			})
		}
		if login, ok := errors.AsType[*bridge.LoginError](err); ok {
			h["Www-Authenticate"] = login.Challenges
			reply(w, http.StatusUnauthorized, Error{Text: err.Error()})
		} else if err != nil {
			reply(w, http.StatusForbidden, Error{Text: err.Error()})
		} else {
			if r.URL.Path != "/healthz" && r.ContentLength == 0 { // A request that withholds its body must stay evictable.
				defer connlimit.HoldRequest(r)()
			}
			ctx, cancel := grant.Context(context.WithValue(r.Context(), grantKey{}, grant)) // Losing the right ends an event stream.
			defer cancel()
			next.ServeHTTP(w, r.WithContext(ctx))
		}
	})
}

type grantKey struct{}

// grantOf returns the right with which guard has let a request in.
func grantOf(r *http.Request) auth.Grant {
	grant, _ := r.Context().Value(grantKey{}).(auth.Grant)
	return grant
}

// isOurName guards against DNS rebinding: a web page could point its own name at this
// port, and read it through the operator's browser.
func isOurName(host string, c *config.Config) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	_, err := netip.ParseAddr(strings.Trim(host, "[]"))
	same := func(name string) bool { return strings.EqualFold(name, strings.TrimSuffix(host, ".")) }
	return err == nil || host == "" || same("localhost") || same(c.Listen.AdminHost) || slices.ContainsFunc(c.Admin.Names, same)
}

// isCrossSite reports whether another site's page has caused r, other than by a link
// to the dashboard. Browsers send Sec-Fetch-Site only to TLS and to loopback.
func isCrossSite(r *http.Request) bool {
	if r.Method == http.MethodGet && r.URL.Path == "/" {
		return false
	}
	switch r.Header.Get("Sec-Fetch-Site") {
	case "same-origin", "none":
		return false
	case "":
		for _, from := range []string{r.Header.Get("Origin"), r.Referer()} {
			if u, err := url.Parse(from); from != "" && (err != nil || !strings.EqualFold(u.Host, r.Host)) {
				return true
			}
		}
		return false
	}
	return true
}
