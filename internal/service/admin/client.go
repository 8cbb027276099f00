package admin

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"
)

const (
	clientTimeout = time.Minute // a reload may compile an engine
	maxReplySize  = 4 << 20
)

// Client calls a running server's admin port.
type Client struct {
	Address string // host and port
	// User and Password, unless they are empty, are sent as a Basic login.
	User, Password string
	// TLS is nil for plain HTTP.
	TLS *tls.Config
}

// Say queues an announcement.
func (c Client) Say(ctx context.Context, point string, text SayRequest) (Announcement, error) {
	body, err := json.Marshal(text)
	if err != nil {
		return Announcement{}, err
	}
	return call[Announcement](ctx, c, http.MethodPost, c.sayURL(point), body)
}

// Announcements returns a point's latest announcements.
func (c Client) Announcements(ctx context.Context, point string) ([]Announcement, error) {
	list, err := call[AnnouncementList](ctx, c, http.MethodGet, c.sayURL(point), nil)
	return list.Announcements, err
}

// Cancel cancels an announcement, or all if id is zero, and returns those that were not over.
func (c Client) Cancel(ctx context.Context, point string, id int) ([]Announcement, error) {
	u := c.sayURL(point)
	if id != 0 {
		u.RawQuery = "id=" + strconv.Itoa(id)
	}
	list, err := call[AnnouncementList](ctx, c, http.MethodDelete, u, nil)
	return list.Announcements, err
}

// Reload makes the server read its settings again.
func (c Client) Reload(ctx context.Context) (Reload, error) {
	return call[Reload](ctx, c, http.MethodPost, &url.URL{Path: "/api/reload"}, nil)
}

func (Client) sayURL(point string) *url.URL { return &url.URL{Path: pointsPrefix + point + "/say"} }

func call[T Announcement | AnnouncementList | Description | Reload](ctx context.Context, c Client, method string, u *url.URL, body []byte) (answer T, err error) {
	u.Scheme, u.Host = "http", c.Address
	if c.TLS != nil {
		u.Scheme = "https"
	}
	req, err := http.NewRequestWithContext(ctx, method, u.String(), bytes.NewReader(body))
	if err != nil {
		return answer, err
	}
	req.Header.Set("Content-Type", "application/json")
	if c.User != "" {
		req.SetBasicAuth(c.User, c.Password)
	}
	// The transport's zero value goes through no proxy.
	res, err := (&http.Client{Timeout: clientTimeout, Transport: &http.Transport{DisableKeepAlives: true, TLSClientConfig: c.TLS}}).Do(req)
	if err != nil {
		return answer, fmt.Errorf("no server answers on the admin port %s: %w", u.Host, errors.Unwrap(err))
	}
	defer res.Body.Close()
	d := json.NewDecoder(io.LimitReader(res.Body, maxReplySize))
	var refusal Error
	switch {
	case res.StatusCode < http.StatusMultipleChoices:
		if d.Decode(&answer) == nil {
			return answer, nil
		}
	case d.Decode(&refusal) == nil && refusal.Text != "":
		if res.StatusCode == http.StatusUnauthorized && c.User == "" {
			refusal.Text += ": name a user who can admin with --user"
		}
		return answer, errors.New(refusal.Text)
	case res.StatusCode == http.StatusBadRequest && c.TLS == nil: // as net/http answers on a TLS port
		return answer, fmt.Errorf("%s is not wmbridge's admin port, or has admin.tls: it answers %s", u.Host, res.Status)
	}
	return answer, fmt.Errorf("%s is not wmbridge's admin port: it answers %s", u.Host, res.Status)
}
