package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"regexp"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// site is a server with every port open.
type site struct {
	*server
	rawclient.Ports
}

func serveEveryPort(t *testing.T, settings string) *site {
	cert, key := certificate(t)
	s := &site{server: serve(t, fmt.Sprintf("listen: {https: 0, rtsps: 0, msrp: 0, msrps: 0, sip: 0}\ntls: {cert: %q, key: %q}\n%s", cert, key, settings))}
	s.Addresses, s.Connect = make(map[string]string), testkit.DialFrom
	for _, m := range regexp.MustCompile(` (https?|rtsps?|msrps?|sip|admin)=(127\S+)`).FindAllStringSubmatch(s.log.String(), -1) {
		s.Addresses[m[1]] = m[2]
	}
	s.TLS = &tls.Config{RootCAs: x509.NewCertPool(), ServerName: "127.0.0.1"}
	if pem, err := os.ReadFile(cert); err != nil || !s.TLS.RootCAs.AppendCertsFromPEM(pem) || len(s.Addresses) != 8 {
		t.Fatalf("the ports are %v, and the certificate gives %v", s.Addresses, err)
	}
	return s
}
