package auth

import "container/list"

// lru is a map of bounded size, which evicts the least recently used entry.
type lru[K, V comparable] struct {
	limit   int
	entries map[K]lruEntry[V]
	order   list.List // of K, the most recently used first
}

type lruEntry[V comparable] struct {
	value V
	place *list.Element
}

func newLRU[K, V comparable](limit int) *lru[K, V] {
	return &lru[K, V]{limit: limit, entries: make(map[K]lruEntry[V])}
}

func (l *lru[K, V]) get(key K) (V, bool) {
	e, ok := l.entries[key]
	if ok {
		l.order.MoveToFront(e.place)
	}
	return e.value, ok
}

// add stores a key that is not there yet. If that evicts another key, it returns it.
func (l *lru[K, V]) add(key K, value V) (evicted K, ok bool) {
	if len(l.entries) >= l.limit {
		evicted, ok = l.order.Remove(l.order.Back()).(K)
		delete(l.entries, evicted)
	}
	l.entries[key] = lruEntry[V]{value: value, place: l.order.PushFront(key)}
	return evicted, ok
}

// take removes a key, and returns its value.
func (l *lru[K, V]) take(key K) (V, bool) {
	e, ok := l.entries[key]
	if ok {
		l.order.Remove(e.place)
		delete(l.entries, key)
	}
	return e.value, ok
}
