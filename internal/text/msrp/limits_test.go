package msrp

import (
	"errors"
	"strings"
	"testing"
)

func TestASessionHolds2MiBOfIncompleteMessages(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		r.chunk("first", "1-*/*", text(1<<20), '+', "200")
		r.chunk("second", "1-*/*", text(1<<20), '+', "200")
		r.chunk("third", "1-*/*", "a", '+', "413 incomplete messages are at their limit")
		equal(t, "the bytes held", r.held(), 2<<20)
	})
}

func TestAHeadHas16KiB(t *testing.T) {
	const start, end = "MSRP abcd SEND\r\nTo-Path: msrp://a:1/b;tcp\r\nFrom-Path: msrp://c:1/d;tcp\r\nX: ", "\r\n-------abcd$\r\n"
	for over, want := range []error{nil, errLongHead} {
		_, err := newParser(strings.NewReader(start + strings.Repeat("a", 16<<10-len(start+end)+over) + end)).head()
		if !errors.Is(err, want) {
			t.Errorf("%d bytes over: got %v, want %v", over, err, want)
		}
	}
}
