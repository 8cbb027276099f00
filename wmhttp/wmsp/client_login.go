package wmsp

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"github.com/wmbridge/wmbridge/internal/lib/auth/client"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

// maxChallengeBody is how much of a 401 response is read in order to reuse its
// connection.
const maxChallengeBody = 64 << 10

// loginTransport answers the login challenges of one server. It sits below
// http.Client's redirects, so each hop logs in afresh, and no other server gets
// the credentials.
type loginTransport struct {
	next interface {
		http.RoundTripper
		CloseIdleConnections()
	}
	server  *url.URL
	user    *url.Userinfo // may be nil
	proxied bool
}

func newLoginTransport(server *url.URL, opts ClientOptions) *loginTransport {
	var protocols http.Protocols
	protocols.SetHTTP1(true) // NTLM needs a connection of its own
	t := &loginTransport{server: server, proxied: opts.Proxy != nil, next: &http.Transport{
		Proxy: http.ProxyURL(opts.Proxy), ResponseHeaderTimeout: responseTimeout, DisableCompression: true, Protocols: &protocols,
	}}
	if opts.Username != "" || opts.Password != "" {
		t.user = url.UserPassword(opts.Username, opts.Password)
	} else if server.User.Username() != "" {
		t.user = server.User
	}
	return t
}

func (t *loginTransport) RoundTrip(original *http.Request) (*http.Response, error) {
	defer t.next.CloseIdleConnections()
	login := client.Login{User: t.user, NoBody: true}
	ours := t.user != nil && safeurl.SameServer(original.URL, t.server)
	for { // client.Login limits the number of attempts
		req := original.Clone(original.Context())
		req.Close = !login.BeginsNTLM()
		if ours {
			req.Header.Set("X-Accept-Authentication", client.Schemes)
		}
		if value := login.Authorization(req.Method, req.URL.RequestURI()); value != "" {
			req.Header.Set("Authorization", value)
		}
		res, err := t.next.RoundTrip(req)
		if err != nil || res.StatusCode != http.StatusUnauthorized || !ours {
			return res, err
		}
		path := client.Direct
		if t.proxied && req.URL.Scheme == "http" || res.Header.Get("Via") != "" {
			path = client.Relayed
		}
		err = login.HandleChallenge(res.Header.Values("WWW-Authenticate"), path)
		if errors.Is(err, client.ErrWrong) {
			return res, nil // so that the error quotes the server's response
		}
		if err == nil && login.EndsNTLM() && !drainForReuse(res) {
			err = client.ErrUnbound
		}
		res.Body.Close()
		if err != nil {
			return nil, fmt.Errorf("the server answered 401 Unauthorized (%w)", err)
		}
	}
}

// drainForReuse reads a response to its end, and reports whether its connection
// stays open.
func drainForReuse(res *http.Response) bool {
	if res.Close {
		return false
	}
	_, err := io.CopyN(io.Discard, res.Body, maxChallengeBody+1)
	return errors.Is(err, io.EOF)
}
