package msrp

import "testing"

func TestASessionHolds2MiBOfIncompleteMessages(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		r.chunk("first", "1-*/*", text(1<<20), '+', "200")
		r.chunk("second", "1-*/*", text(1<<20), '+', "200")
		r.chunk("third", "1-*/*", "a", '+', "413 incomplete messages are at their limit")
		equal(t, "the bytes held", r.held(), 2<<20)
	})
}
