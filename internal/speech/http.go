package speech

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/wmbridge/wmbridge/config"
)

const (
	maxRedirects   = 5
	maxQuotedRunes = 300
)

// An endpoint is one route of an OpenAI-compatible server.
type endpoint struct {
	url    *url.URL
	token  string
	client *http.Client
}

func newEndpoint(address string, token config.Secret) (endpoint, error) {
	u, err := url.Parse(address)
	if err != nil {
		return endpoint{}, errors.New("the engine's URL is malformed") // err would show its password
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true, IdleConnTimeout: engineTimeout}
	return endpoint{u, string(token), &http.Client{Transport: transport, CheckRedirect: checkRedirect}}, nil
}

// checkRedirect keeps secrets at the first origin. net/http would pass the token
// on to subdomains and other ports, and the query to anyone, in Referer.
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

// post returns the body of a successful answer, of up to limit bytes.
func (e endpoint) post(ctx context.Context, contentType string, body []byte, limit int) ([]byte, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, engineTimeout, errTimeout)
	defer cancel()
	answer, err := e.exchange(ctx, contentType, body, limit)
	switch {
	case err == nil:
		return answer, nil
	case ctx.Err() != nil:
		return nil, fmt.Errorf("%s: %w", e.url.Host, context.Cause(ctx))
	}
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	return nil, fmt.Errorf("%s: %s", e.url.Host, e.quote(err.Error()))
}

func (e endpoint) exchange(ctx context.Context, contentType string, body []byte, limit int) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, e.url.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", contentType)
	if e.token != "" {
		req.Header.Set("Authorization", "Bearer "+e.token)
	}
	res, err := e.client.Do(req)
	if err != nil {
		return nil, err
	}
	defer res.Body.Close()
	if res.StatusCode != http.StatusOK {
		answer, _ := readAtMost(res.Body, maxTextSize) // the status says enough without it
		return nil, fmt.Errorf("%s: %s", res.Status, complaint(answer))
	}
	return readAtMost(res.Body, limit)
}

// complaint finds the message in an error's body: OpenAI's {"error": {"message": …}},
// whisper.cpp's {"error": …} or FastAPI's {"detail": …}. Any other is kept whole.
func complaint(body []byte) string {
	var nested struct{ Error struct{ Message string } }
	var flat struct{ Error, Detail string }
	// What does not fit a form leaves it empty.
	_ = json.Unmarshal(body, &nested)
	_ = json.Unmarshal(body, &flat)
	return cmp.Or(nested.Error.Message, flat.Error, flat.Detail, string(body))
}

// quote makes a server's words fit for an error: one short line, without the
// secrets that it may have echoed.
func (e endpoint) quote(text string) string {
	secrets := []string{e.token, e.url.RawQuery}
	if password, ok := e.url.User.Password(); ok {
		secrets = append(secrets, password, base64.StdEncoding.EncodeToString([]byte(e.url.User.Username()+":"+password)))
	}
	for _, secret := range secrets {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "(hidden)")
		}
	}
	return fmt.Sprintf("%.*s", maxQuotedRunes, oneLine(text))
}

func (e endpoint) close() { e.client.CloseIdleConnections() }
