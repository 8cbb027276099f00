package auth

import (
	"fmt"
	"net/netip"
	"time"
)

const (
	failureBurst = 20
	failureCost  = time.Second
	maxAddresses = 4096
)

// throttle caps failed logins. Each puts its address failureCost in debt, and
// time pays the debt off.
type throttle struct {
	paidOff *lru[netip.Prefix, *time.Time]
}

func newThrottle() *throttle {
	return &throttle{paidOff: newLRU[netip.Prefix, *time.Time](maxAddresses)}
}

// check returns an error if the address may not try a login now.
func (t *throttle) check(address netip.Addr) error {
	if at, ok := t.paidOff.get(hostOf(address)); ok && time.Until(*at) > (failureBurst-1)*failureCost {
		return fmt.Errorf("too many failed logins from %s: the limit is %d, and then one a second", address, failureBurst)
	}
	return nil
}

func (t *throttle) fail(address netip.Addr) {
	at, ok := t.paidOff.get(hostOf(address))
	if !ok {
		at = new(time.Time)
		t.paidOff.add(hostOf(address), at)
	}
	if now := time.Now(); at.Before(now) {
		*at = now
	}
	*at = at.Add(failureCost)
}

// hostOf returns the addresses that count as one: an IPv6 host has a /64.
func hostOf(address netip.Addr) netip.Prefix {
	address = address.Unmap()
	return netip.PrefixFrom(address, min(address.BitLen(), 64)).Masked()
}
