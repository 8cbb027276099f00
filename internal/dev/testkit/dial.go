package testkit

import (
	"errors"
	"net"
	"syscall"
	"testing"
	"time"
)

// DialFrom connects from 127.0.0.host, which can stand for another machine. The connection
// closes when the test ends. It skips the test on a system that lacks that address.
func DialFrom(t testing.TB, host byte, address string) net.Conn {
	t.Helper()
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, host)}}
	conn, err := dialer.DialContext(t.Context(), "tcp", address)
	if errors.Is(err, syscall.EADDRNOTAVAIL) && host != 1 {
		Missing(t, "all of 127.0.0.0/8 on loopback")
	} else if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	if err := conn.SetDeadline(time.Now().Add(Timeout)); err != nil {
		t.Fatal(err)
	}
	return conn
}
