package push

import (
	"encoding/pem"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"runtime"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// trustedServer returns a server that the client trusts. The system's roots
// are read once, and every server of httptest has the same certificate.
func trustedServer(t *testing.T, h http.Handler) *httptest.Server {
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		t.Skip("SSL_CERT_FILE has no effect here")
	}
	web := httptest.NewTLSServer(h)
	t.Cleanup(web.Close)
	t.Setenv("SSL_CERT_FILE", testkit.WriteFile(t, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: web.Certificate().Raw})))
	return web
}

func TestClientPushesInsideTLS(t *testing.T) {
	for _, proxy := range []*url.URL{nil, startTinyproxy(t)} {
		r := newRig(t, guardedBy("NTLM")) // which gets through a proxy only in a tunnel
		frames, address := r.watch("live"), trustedServer(t, r.server).URL
		opts := ClientOptions{Username: "encoder", Password: "secret", Proxy: proxy, RequestSize: 1}
		must(t, pushing(t, address+"/live", opts, func(c *Client) error {
			err := headerOnly(c)
			for n := range 50 {
				err = errors.Join(err, c.WritePacket(paddedPacket(n, "a")))
			}
			return err
		})())
		expectFrames(t, frames, strings.Split(strings.Repeat("a", 50), "")...)
		if r.failed() != "" {
			t.Errorf("the failures are %q", r.failed())
		}
		expectError(t, pushing(t, strings.Replace(address, "127.0.0.1", "localhost", 1)+"/live", opts, nothing)(), "certificate")
	}
}

func TestProxyThatRefusesATunnelIsNamed(t *testing.T) {
	proxy := newScript(t)
	wait := pushing(t, newScript(t).url("/live"), ClientOptions{Proxy: &url.URL{Scheme: "http", Host: proxy.Addr().String()}}, nothing)
	c := proxy.accept()
	c.request()
	c.answer(302, "", "Location: https://127.0.0.1/live")
	c = proxy.accept()
	c.request("CONNECT 127.0.0.1:443 HTTP/1.1\r\n")
	c.answer(403, "not that port")
	expectError(t, wait(), "tunnel", "403 Forbidden: not that port")
}

func TestRedirectOutOfTLSIsRefused(t *testing.T) {
	r := newRig(t, ServerOptions{})
	expectError(t, pushing(t, trustedServer(t, r.server).URL+"/moved", ClientOptions{}, nothing)(), "302", "out of TLS")
}
