// Package rtpport opens the pair of UDP ports that an RTP session needs: an even one
// for RTP, and the next for RTCP (RFC 3550 11).
package rtpport

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strconv"
)

// maxAttempts bounds the search among ports that the system chooses.
const maxAttempts = 100

// Listen opens an even port and the next on host, or any free pair if port is zero.
// An empty host means every address.
func Listen(host string, port int) (rtp, rtcp *net.UDPConn, err error) {
	address, err := net.ResolveUDPAddr("udp", net.JoinHostPort(host, strconv.Itoa(port)))
	if err != nil {
		return nil, nil, err
	}
	if port != 0 {
		return listenPair(*address)
	}
	for range maxAttempts {
		if rtp, rtcp, err = listenPair(*address); err == nil {
			return rtp, rtcp, nil
		}
	}
	return nil, nil, err
}

// ListenInRange opens a free pair from first to last, inclusive, or any free pair if
// first is zero.
func ListenInRange(addr netip.Addr, first, last int) (rtp, rtcp *net.UDPConn, err error) {
	first += first % 2
	pairs := (last - first + 1) / 2
	if first == 0 {
		pairs = maxAttempts
	}
	err = errors.New("the range holds no pair")
	// A random start keeps a closed session's late packets out of the next session.
	start := rand.IntN(max(pairs, 1))
	for i := range pairs {
		address := net.UDPAddr{IP: addr.AsSlice(), Zone: addr.Zone()}
		if first != 0 {
			address.Port = first + (start+i)%pairs*2
		}
		if rtp, rtcp, err = listenPair(address); err == nil {
			return rtp, rtcp, nil
		}
	}
	return nil, nil, fmt.Errorf("no free pair of RTP ports on %s: %w", addr, err)
}

// listenPair opens address, and then the other port of the pair that it is in.
func listenPair(address net.UDPAddr) (rtp, rtcp *net.UDPConn, err error) {
	one, err := net.ListenUDP("udp", &address)
	if err != nil {
		return nil, nil, err
	}
	bound, _ := one.LocalAddr().(*net.UDPAddr) // a UDPConn has no other kind
	address.Port = bound.Port ^ 1
	other, err := net.ListenUDP("udp", &address)
	if err != nil {
		_ = one.Close()
		return nil, nil, err
	}
	if bound.Port%2 == 1 {
		return other, one, nil
	}
	return one, other, nil
}
