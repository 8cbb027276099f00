package media

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
)

// bind opens an even port and the next (RFC 3550 11), within ports unless those are zero.
func bind(addr netip.Addr, ports [2]int) (data, control *net.UDPConn, err error) {
	listen := func(port int) (*net.UDPConn, error) {
		return net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, uint16(port))))
	}
	first := ports[0] + ports[0]%2
	pairs := (ports[1] - first + 1) / 2
	if first == 0 {
		pairs = 100
	}
	// A random start keeps a closed session's late packets out of the next one.
	start := rand.IntN(max(pairs, 1))
	for i := range pairs {
		port := 0
		if first != 0 {
			port = first + (start+i)%pairs*2
		}
		if data, err = listen(port); err != nil {
			continue
		}
		port = data.LocalAddr().(*net.UDPAddr).Port
		if control, err = listen(port ^ 1); err != nil {
			_ = data.Close()
			continue
		}
		if port%2 == 1 {
			return control, data, nil
		}
		return data, control, nil
	}
	return nil, nil, fmt.Errorf("no free pair of RTP ports on %s: %w", addr, err)
}
