package e2e

import (
	"fmt"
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
	cert, key, trust := testkit.Certificate(t)
	s := &site{server: serve(t, fmt.Sprintf("listen: {https: 0, rtsps: 0, msrp: 0, msrps: 0, sip: 0}\ntls: {cert: %q, key: %q}\n%s", cert, key, settings))}
	s.Ports = rawclient.Ports{Addresses: make(map[string]string), TLS: trust, Connect: testkit.DialFrom}
	for _, m := range regexp.MustCompile(` (https?|rtsps?|msrps?|sip|admin)=(127\S+)`).FindAllStringSubmatch(s.log.String(), -1) {
		s.Addresses[m[1]] = m[2]
	}
	if len(s.Addresses) != 8 {
		t.Fatalf("the ports are %v", s.Addresses)
	}
	return s
}
