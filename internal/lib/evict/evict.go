// Package evict chooses who gives way when a table is full: of the address that
// holds the most places, the member that has been there for longest.
//
// To refuse the newcomer would let one address keep all others out, and a quota
// for each address would hurt a proxy even while there is room.
package evict

import (
	"container/heap"
	"container/list"
	"net/netip"
)

// Table holds the members of a table that may be made to give way. An IPv6 /64
// counts as one address. The zero value is empty. It needs its table's lock.
type Table[T comparable] struct {
	places  map[T]*place[T]
	hosts   map[netip.Prefix]*host[T]
	ranking ranking[T]
	clock   uint64
}

type place[T comparable] struct {
	member  T
	since   uint64
	host    *host[T]
	element *list.Element
}

type host[T comparable] struct {
	prefix netip.Prefix
	places list.List // oldest first
	rank   int
}

func (h *host[T]) oldest() *place[T] {
	p, _ := h.places.Front().Value.(*place[T]) // the list has no other kind
	return p
}

func prefixOf(a netip.Addr) netip.Prefix {
	a = a.Unmap()
	return netip.PrefixFrom(a, min(a.BitLen(), 64)).Masked()
}

// Add makes member the newest, whether or not it was there.
func (c *Table[T]) Add(member T, from netip.Addr) {
	if c.Remove(member); c.places == nil {
		c.places, c.hosts = make(map[T]*place[T]), make(map[netip.Prefix]*host[T])
	}
	h, known := c.hosts[prefixOf(from)]
	if !known {
		h = &host[T]{prefix: prefixOf(from)}
		c.hosts[h.prefix] = h
	}
	c.clock++
	p := &place[T]{member: member, since: c.clock, host: h}
	c.places[member], p.element = p, h.places.PushBack(p)
	if known {
		heap.Fix(&c.ranking, h.rank)
	} else {
		heap.Push(&c.ranking, h)
	}
}

// Remove takes member out, if it is there.
func (c *Table[T]) Remove(member T) {
	p := c.places[member]
	if p == nil {
		return
	}
	delete(c.places, member)
	h := p.host
	if h.places.Len() == 1 {
		heap.Remove(&c.ranking, h.rank)
		delete(c.hosts, h.prefix)
		return
	}
	h.places.Remove(p.element)
	heap.Fix(&c.ranking, h.rank)
}

// Len counts the members.
func (c *Table[T]) Len() int { return len(c.places) }

// ByAddress counts the members from an address, and returns the oldest.
func (c *Table[T]) ByAddress(from netip.Addr) (oldest T, n int) {
	if h := c.hosts[prefixOf(from)]; h != nil {
		return h.oldest().member, h.places.Len()
	}
	return oldest, 0
}

// Victim returns who is to give way to a newcomer, unless the crowd is empty. If
// no address has more members than the newcomer's, it is one of those.
func (c *Table[T]) Victim(newcomer netip.Addr) (member T, ok bool) {
	if len(c.ranking) == 0 {
		return member, false
	}
	if own, n := c.ByAddress(newcomer); n == c.ranking[0].places.Len() {
		return own, true
	}
	return c.ranking[0].oldest().member, true
}

// FairVictim is Victim for members that are as good as the newcomer. One gives way only
// if that makes the shares of the two addresses more even.
func (c *Table[T]) FairVictim(newcomer netip.Addr) (member T, ok bool) {
	if _, n := c.ByAddress(newcomer); len(c.ranking) == 0 || c.ranking[0].places.Len() <= n+1 {
		return member, false
	}
	return c.ranking[0].oldest().member, true
}

// ranking is a heap of hosts, with the next to give way on top.
type ranking[T comparable] []*host[T]

func (r *ranking[T]) Len() int { return len(*r) }

func (r *ranking[T]) Less(i, j int) bool {
	a, b := (*r)[i], (*r)[j]
	if a.places.Len() != b.places.Len() {
		return a.places.Len() > b.places.Len()
	}
	return a.oldest().since < b.oldest().since
}

func (r *ranking[T]) Swap(i, j int) {
	s := *r
	s[i], s[j] = s[j], s[i]
	s[i].rank, s[j].rank = i, j
}

func (r *ranking[T]) Push(x any) {
	h, _ := x.(*host[T]) // Add pushes no other kind
	h.rank, *r = len(*r), append(*r, h)
}

func (r *ranking[T]) Pop() any {
	last := len(*r) - 1
	h := (*r)[last]
	(*r)[last], *r = nil, (*r)[:last]
	return h
}
