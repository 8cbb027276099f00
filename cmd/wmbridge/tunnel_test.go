package main

import (
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestTunnelWarnsOnlyBeyondLoopback(t *testing.T) {
	for address, want := range map[string]bool{"127.0.0.1:1": false, "[::1]:1": false, "0.0.0.0:1": true, "[::]:1": true, "192.0.2.1:1": true} {
		log := testkit.NewLog(t)
		warnIfOpen(log.Logger(), net.TCPAddrFromAddrPort(netip.MustParseAddrPort(address)))
		if strings.Contains(log.String(), "beyond loopback") != want {
			t.Errorf("for %s, the log is %q", address, log)
		}
	}
}
