package speechserver

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/wmbridge/wmbridge/config"
)

const maxRedirects = 5

// An endpoint is one route of an OpenAI-compatible server.
type endpoint struct {
	url      *url.URL
	token    string
	client   *http.Client
	throttle *throttle
	log      *slog.Logger
}

func newEndpoint(address string, token config.Secret, log *slog.Logger) (*endpoint, error) {
	u, err := url.Parse(address)
	if err != nil {
		return nil, errors.New("the engine's URL is malformed") // err would show its password
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true, IdleConnTimeout: engineTimeout}
	log = log.With("server", u.Host)
	return &endpoint{u, string(token), &http.Client{Transport: transport, CheckRedirect: checkRedirect}, newThrottle(log), log}, nil
}

// checkRedirect keeps secrets from leaving the original origin. net/http would
// send the token to subdomains and other ports, and the query string to any
// host, in Referer.
func checkRedirect(next *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	next.Header.Del("Referer")
	if first := via[0].URL; next.URL.Scheme != first.Scheme || next.URL.Host != first.Host {
		next.Header.Del("Authorization")
	}
	return nil
}

type request struct {
	contentType string
	body        []byte
	limit       int       // of the response body, in bytes
	retryUntil  time.Time // the deadline for retries while the server is busy
}

// post returns the body of a successful response. Its errors contain no secrets,
// since they are passed on to MRCP clients.
func (e *endpoint) post(ctx context.Context, r request) (answer []byte, err error) {
	err = e.throttle.do(ctx, r.retryUntil, func() (err error) {
		answer, err = e.attempt(ctx, r)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", e.url.Host, err)
	}
	return answer, nil
}

func (e *endpoint) attempt(ctx context.Context, r request) ([]byte, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, engineTimeout, errTimeout)
	defer cancel()
	answer, err := e.exchange(ctx, r)
	if _, answered := errors.AsType[*statusError](err); answered || err == nil {
		return answer, err
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	return nil, errors.New(e.quote(err.Error()))
}

func (e *endpoint) exchange(ctx context.Context, r request) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, e.url.String(), bytes.NewReader(r.body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", r.contentType)
	if e.token != "" {
		req.Header.Set("Authorization", "Bearer "+e.token)
	}
	res, err := e.client.Do(req)
	if err != nil {
		return nil, err
	}
	defer res.Body.Close()
	if res.StatusCode != http.StatusOK {
		answer, _ := readAtMost(res.Body, maxTextSize) // the status is enough if the body can't be read
		return nil, &statusError{res.StatusCode, e.quote(res.Status + ": " + errorMessage(answer)), retryAfter(res.Header)}
	}
	return readAtMost(res.Body, r.limit)
}

func (e *endpoint) close() { e.client.CloseIdleConnections() }
