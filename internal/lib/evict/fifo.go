package evict

// FIFO is a map of bounded size, which evicts the key that was added first. It is not
// safe for concurrent use.
type FIFO[K comparable, V any] struct {
	limit  int
	values map[K]V
	order  []K // oldest first
}

// NewFIFO returns a map that holds at most limit keys.
func NewFIFO[K comparable, V any](limit int) *FIFO[K, V] {
	return &FIFO[K, V]{limit: limit, values: make(map[K]V)}
}

// Get returns the value of a key, and whether the key is there.
func (f *FIFO[K, V]) Get(key K) (V, bool) {
	value, ok := f.values[key]
	return value, ok
}

// Put sets the value of a key. A key that is already there keeps its place in the order.
func (f *FIFO[K, V]) Put(key K, value V) {
	if _, known := f.values[key]; !known {
		f.order = append(f.order, key)
	}
	f.values[key] = value
	if len(f.order) > f.limit {
		delete(f.values, f.order[0])
		f.order = f.order[1:]
	}
}

// Len counts the keys.
func (f *FIFO[K, V]) Len() int { return len(f.values) }
