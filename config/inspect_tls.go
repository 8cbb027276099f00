package config

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const pfxAdvice = "is a .pfx (PKCS #12) file, and PEM is needed; convert it with " +
	`"openssl pkcs12 -in FILE.pfx -out server.pem -nodes", and give server.pem as both tls.cert and tls.key`

func isPFX(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return extension == ".pfx" || extension == ".p12"
}

func (c *Config) servesTLS() bool {
	return c.Listen.HTTPS != Off || c.Listen.RTSPS != Off || c.Listen.MSRPS != Off || c.Admin.TLS
}

// inspectTLS warns of a certificate that the server could not load, or that
// clients would refuse.
func (l *loader) inspectTLS(c *Config) {
	at := keyPath{"tls", "cert"}
	cert, key := l.readPEM(c.TLS.Cert, at), l.readPEM(c.TLS.Key, keyPath{"tls", "key"})
	if cert == nil || key == nil {
		return
	}
	switch pair, err := tls.X509KeyPair(cert, key); {
	case err != nil && bytes.Contains(key, []byte("ENCRYPTED")):
		l.warn(keyPath{"tls", "key"}, `has a passphrase; remove that with "openssl pkey -in FILE -out key.pem"`)
	case err != nil:
		l.warn(at, "can't be used with tls.key: %s", strings.TrimPrefix(err.Error(), "tls: "))
	case pair.Leaf != nil && time.Now().After(pair.Leaf.NotAfter):
		l.warn(at, "expired on %s, so clients will refuse it; renew it", pair.Leaf.NotAfter.Format(time.DateOnly))
	case !c.servesTLS():
		l.warn(at, "has no effect until a port takes TLS; set listen.https, listen.rtsps, listen.msrps or admin.tls")
	}
}

// readPEM returns the content of the PEM file at path. If it can't, it warns and
// returns nil.
func (l *loader) readPEM(path string, at keyPath) []byte {
	if path == "" || !l.isLocalPath(at) {
		return nil
	}
	// A pipe can be read only once, so leave it for the server.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() && !info.IsDir() {
		return nil
	}
	data, err := readBounded(path)
	switch {
	case err == nil && bytes.Contains(data, []byte("-----BEGIN ")):
		return data
	case isPFX(path):
		l.warn(at, "%s", pfxAdvice)
	case errors.Is(err, fs.ErrNotExist):
		l.warn(at, "is %s, which does not exist", shownPath(path))
	case errors.As(err, new(*fs.PathError)):
		l.warn(at, "is %s, which this user can't read: %v", shownPath(path), errors.Unwrap(err))
	default:
		l.warn(at, `is not a PEM file, which has a line that starts with "-----BEGIN"; convert a .pfx with "openssl pkcs12", or a DER certificate with "openssl x509 -inform der"`)
	}
	return nil
}
