package wmsp

import (
	"net/http"
	"net/url"
	"testing"
)

// mover is a transport that redirects /old to a URL that wants a login.
type mover struct {
	to       string
	loggedIn bool
}

func (m *mover) RoundTrip(r *http.Request) (*http.Response, error) {
	res := &http.Response{Request: r, Body: http.NoBody, StatusCode: http.StatusUnauthorized, Header: http.Header{"Www-Authenticate": {"Basic"}}}
	if r.URL.Path == "/old" {
		res.StatusCode, res.Header = http.StatusFound, http.Header{"Location": {m.to}}
	}
	m.loggedIn = m.loggedIn || r.Header.Get("Authorization") != ""
	return res, nil
}

func (*mover) CloseIdleConnections() {}

func TestALoginFollowsARedirectOnlyToItsOwnServer(t *testing.T) {
	for to, want := range map[string]bool{"/new": true, "https://LOCALHOST:443/new": true, "http://localhost/new": false, "https://localhost:444/new": false} {
		m := &mover{to: to}
		u := &url.URL{Scheme: "https", Host: "localhost", Path: "/old"}
		transport := &loginTransport{next: m, server: u, user: url.UserPassword("me", "secret")}
		c := newClient(t.Context(), u, transport)
		if err := c.get(0); err == nil || m.loggedIn != want {
			t.Errorf("%s: the login was sent: %v; the error is %v", to, m.loggedIn, err)
		}
	}
}
