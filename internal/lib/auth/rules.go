package auth

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/wmbridge/wmbridge/bridge"
)

// Rules say who may do what.
type Rules struct {
	Users []User
	// Networks holds where each action may come from. With none, that is anywhere.
	Networks map[bridge.Action][]netip.Prefix
}

// policy is the Rules in force. It is immutable.
type policy struct {
	users    directory
	networks map[bridge.Action][]netip.Prefix
	// loginRequired has a key for each action that requires a login. The value is false if
	// the action has lost its last user, so that nobody may do it.
	loginRequired map[bridge.Action]bool
}

// newPolicy returns the policy that replaces old, and opens nothing that old restricted.
// It also returns a warning for each restriction that it has kept although the rules lack
// it.
func newPolicy(rules Rules, old *policy) (p *policy, kept []string) {
	p = &policy{users: newDirectory(rules.Users), networks: make(map[bridge.Action][]netip.Prefix), loginRequired: make(map[bridge.Action]bool)}
	for _, u := range rules.Users {
		for _, action := range u.Can {
			p.loginRequired[action] = true
		}
	}
	for _, action := range slices.Sorted(maps.Keys(old.loginRequired)) {
		if !p.loginRequired[action] {
			p.loginRequired[action] = false
			kept = append(kept, fmt.Sprintf("no user can %s any more, so nobody may; add one, or restart to do without that login", action))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(p.users.accounts)) {
		if user, was := p.users.accounts[name], old.users.accounts[name]; was != nil && len(was.points) > 0 && len(user.points) == 0 {
			user.points = was.points
			kept = append(kept, fmt.Sprintf("user %q now has no points, so the earlier ones still hold; list some, or restart to allow every point", user.name))
		}
	}
	maps.Copy(p.networks, rules.Networks)
	for _, action := range slices.Sorted(maps.Keys(old.networks)) {
		if networks := old.networks[action]; len(networks) > 0 && len(p.networks[action]) == 0 {
			p.networks[action] = networks
			kept = append(kept, fmt.Sprintf("allow.%s is now empty, so its earlier addresses still hold; list some, or restart to allow every address", action))
		}
	}
	return p, kept
}

func (p *policy) requiresLogin(action bridge.Action) bool {
	_, loginRequired := p.loginRequired[action]
	return loginRequired
}

// checkHasUsers returns an error if an action requires a login, and no user has the right
// to it.
func (p *policy) checkHasUsers(action bridge.Action) error {
	if granted, loginRequired := p.loginRequired[action]; loginRequired && !granted {
		return fmt.Errorf("the right %q is shut: a reload has removed its last user; add a user who has it, or restart", action)
	}
	return nil
}

func (p *policy) checkAddress(action bridge.Action, address netip.Addr) error {
	address = address.Unmap().WithZone("")
	networks := p.networks[action]
	if len(networks) > 0 && !slices.ContainsFunc(networks, func(n netip.Prefix) bool { return n.Contains(address) }) {
		return fmt.Errorf("the address %s is not in allow.%s", address, action)
	}
	return nil
}

// permit returns an error unless a user, who may have logged in under an earlier policy,
// has a right on a point.
func (p *policy) permit(who Identity, action bridge.Action, point string) error {
	if who.account == nil {
		return fmt.Errorf("it takes a login to %s", action)
	}
	switch user := p.users.accounts[nameKey(who.Name())]; {
	case user == nil:
		return fmt.Errorf("there is no longer a user %q", who.Name())
	case user.hash.NT != who.account.hash.NT:
		return fmt.Errorf("the password of user %q has changed", who.Name())
	default:
		return user.permit(action, point)
	}
}

// ParseNetwork reads one address, or a network in CIDR notation. It refuses a misleading
// form, which would match other addresses than it seems to.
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
