package avc

import (
	"bytes"
	"slices"
	"testing"
)

func TestUnitsTakesBothStartCodesAndDropsPadding(t *testing.T) {
	got := slices.Collect(Units([]byte("junk\x00\x00\x00\x01ab\x00\x00\x01\x00\x00\x01c\x00\x00\x03d\x00\x00")))
	if want := [][]byte{[]byte("ab"), []byte("c\x00\x00\x03d")}; !slices.EqualFunc(got, want, bytes.Equal) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzUnitsSurviveBeingJoinedAgain(f *testing.F) {
	f.Add([]byte("\x00\x00\x01a\x00\x00\x00\x01b"))
	f.Fuzz(func(t *testing.T, b []byte) {
		units := slices.Collect(Units(b))
		var joined []byte
		for _, unit := range units {
			joined = append(append(joined, 0, 0, 0, 1), unit...)
		}
		if again := slices.Collect(Units(joined)); !slices.EqualFunc(units, again, bytes.Equal) {
			t.Errorf("%q became %q", units, again)
		}
	})
}
