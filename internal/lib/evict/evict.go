// Package evict chooses which entry to evict when a table is full: the oldest entry of the
// IP address that has the most.
//
// Refusing the newcomer would let one address keep all others out, and a quota for each
// address would hurt a proxy even while there is room.
package evict

import (
	"container/heap"
	"container/list"
	"net/netip"
)

// Table tracks the entries that may be evicted, by IP address (see [HostOf]). The zero
// value is empty. It is not safe for concurrent use.
type Table[T comparable] struct {
	entries map[T]*entry[T]
	hosts   map[netip.Prefix]*host[T]
	ranking ranking[T]
	clock   uint64
}

type entry[T comparable] struct {
	member  T
	since   uint64
	host    *host[T]
	element *list.Element
}

type host[T comparable] struct {
	prefix  netip.Prefix
	entries list.List // oldest first
	rank    int
}

func (h *host[T]) oldest() *entry[T] {
	p, _ := h.entries.Front().Value.(*entry[T]) // the list holds no other type
	return p
}

// HostOf returns the addresses that count as one host: an IPv4 address, or an IPv6 /64.
func HostOf(a netip.Addr) netip.Prefix {
	a = a.Unmap()
	return netip.PrefixFrom(a, min(a.BitLen(), 64)).Masked()
}

// Add adds member as the newest entry. If it is there already, it becomes the newest.
func (t *Table[T]) Add(member T, from netip.Addr) {
	t.Remove(member)
	if t.entries == nil {
		t.entries, t.hosts = make(map[T]*entry[T]), make(map[netip.Prefix]*host[T])
	}
	h, known := t.hosts[HostOf(from)]
	if !known {
		h = &host[T]{prefix: HostOf(from)}
		t.hosts[h.prefix] = h
	}
	t.clock++
	p := &entry[T]{member: member, since: t.clock, host: h}
	t.entries[member], p.element = p, h.entries.PushBack(p)
	if known {
		heap.Fix(&t.ranking, h.rank)
	} else {
		heap.Push(&t.ranking, h)
	}
}

// Remove takes member out, if it is there.
func (t *Table[T]) Remove(member T) {
	p := t.entries[member]
	if p == nil {
		return
	}
	delete(t.entries, member)
	h := p.host
	if h.entries.Len() == 1 {
		heap.Remove(&t.ranking, h.rank)
		delete(t.hosts, h.prefix)
		return
	}
	h.entries.Remove(p.element)
	heap.Fix(&t.ranking, h.rank)
}

// Len counts the members.
func (t *Table[T]) Len() int { return len(t.entries) }

// ByAddress counts the members from an address, and returns the oldest.
func (t *Table[T]) ByAddress(from netip.Addr) (oldest T, n int) {
	if h := t.hosts[HostOf(from)]; h != nil {
		return h.oldest().member, h.entries.Len()
	}
	return oldest, 0
}

// Victim picks an entry to evict for a new one from the address newcomer, unless the table
// is empty. If no address has more entries than newcomer, it picks newcomer's own oldest.
func (t *Table[T]) Victim(newcomer netip.Addr) (member T, ok bool) {
	if len(t.ranking) == 0 {
		return member, false
	}
	if own, n := t.ByAddress(newcomer); n == t.ranking[0].entries.Len() {
		return own, true
	}
	return t.ranking[0].oldest().member, true
}

// FairVictim picks an entry to evict only if that evens out the counts per IP address. It
// suits tables whose entries have as much right to stay as the newcomer.
func (t *Table[T]) FairVictim(newcomer netip.Addr) (member T, ok bool) {
	if _, n := t.ByAddress(newcomer); len(t.ranking) == 0 || t.ranking[0].entries.Len() <= n+1 {
		return member, false
	}
	return t.ranking[0].oldest().member, true
}

// ranking is a heap of hosts, with the one to evict from on top.
type ranking[T comparable] []*host[T]

func (r *ranking[T]) Len() int { return len(*r) }

func (r *ranking[T]) Less(i, j int) bool {
	a, b := (*r)[i], (*r)[j]
	if a.entries.Len() != b.entries.Len() {
		return a.entries.Len() > b.entries.Len()
	}
	return a.oldest().since < b.oldest().since
}

func (r *ranking[T]) Swap(i, j int) {
	s := *r
	s[i], s[j] = s[j], s[i]
	s[i].rank, s[j].rank = i, j
}

func (r *ranking[T]) Push(x any) {
	h, _ := x.(*host[T]) // Add pushes no other type
	h.rank, *r = len(*r), append(*r, h)
}

func (r *ranking[T]) Pop() any {
	last := len(*r) - 1
	h := (*r)[last]
	(*r)[last], *r = nil, (*r)[:last]
	return h
}
