package msrpclient

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net/url"
	"strings"

	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// post is signalling by the admin API.
type post struct {
	admin.Client
	point string
}

func newPost(opts Options) (*post, error) {
	u, err := url.Parse(opts.URL)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		return nil, errURL
	}
	p := &post{Client: admin.Client{Address: u.Host, User: opts.User, Password: opts.Password}}
	// Also accept the full URL of the /msrp route.
	p.point = strings.TrimSuffix(strings.Trim(strings.TrimPrefix(u.Path, "/api/points/"), "/"), "/msrp")
	if p.point == "" {
		return nil, errURL
	}
	if password, _ := u.User.Password(); p.User == "" {
		p.User, p.Password = u.User.Username(), cmp.Or(password, p.Password)
	}
	if u.Scheme == "https" {
		p.TLS = cmp.Or(opts.TLS, &tls.Config{MinVersion: tls.VersionTLS12})
	}
	return p, nil
}

var errURL = errors.New("the URL must be sip:POINT@HOST:PORT or http://HOST:ADMIN-PORT/api/points/POINT")

func (p *post) offer(ctx context.Context, description string, _ func()) (string, error) {
	return p.Offer(ctx, p.point, "msrp", description)
}

// close does nothing: such a session ends with its connection.
func (*post) close() {}
