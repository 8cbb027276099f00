package evict

import "testing"

func TestAFIFOEvictsTheFirstKeyEvenIfItWasSetAgain(t *testing.T) {
	f := NewFIFO[string, int](2)
	for i, key := range []string{"a", "b", "a", "b", "c"} {
		f.Put(key, i)
	}
	_, hasA := f.Get("a")
	b, _ := f.Get("b")
	c, _ := f.Get("c")
	if hasA || b != 3 || c != 4 || f.Len() != 2 {
		t.Errorf("a is there: %t; b is %d and c is %d, of %d keys", hasA, b, c, f.Len())
	}
}
