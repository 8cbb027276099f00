package auth

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/wmbridge/wmbridge/bridge"
)

// AllowList is a bridge.Gate that refuses peers by their address, and leaves
// the others to Next.
type AllowList struct {
	// Networks holds where each action may come from. With none, that is anywhere.
	Networks map[bridge.Action][]netip.Prefix
	Next     bridge.Gate
}

// Admit implements bridge.Gate.
func (a AllowList) Admit(r bridge.Request) error {
	if err := a.Check(r.Action, r.Peer.Address.Addr()); err != nil {
		return err
	}
	return a.Next.Admit(r)
}

// Check returns an error if an action may not come from an address.
func (a AllowList) Check(action bridge.Action, address netip.Addr) error {
	address = address.Unmap().WithZone("")
	networks := a.Networks[action]
	if len(networks) > 0 && !slices.ContainsFunc(networks, func(n netip.Prefix) bool { return n.Contains(address) }) {
		return fmt.Errorf("the address %s is not in allow.%s", address, action)
	}
	return nil
}

// ParseNetwork reads one address, or a network in CIDR notation. It refuses what
// would match other addresses than it seems to.
func ParseNetwork(s string) (netip.Prefix, error) {
	network, err := netip.ParsePrefix(s)
	if addr, bad := netip.ParseAddr(s); bad == nil && addr.Zone() == "" {
		network, err = addr.Prefix(addr.BitLen())
	}
	switch {
	case err != nil:
		return netip.Prefix{}, errors.New("is not an IP address or a network such as 192.0.2.0/24")
	case network.Addr().Is4In6():
		return netip.Prefix{}, errors.New("matches no peer; write an IPv4 address in its plain form")
	case network != network.Masked():
		return netip.Prefix{}, fmt.Errorf("is ambiguous; write %s for the network, or %s for the one address", network.Masked(), network.Addr())
	}
	return network, nil
}
