package speechtest

import "testing"

func TestWordErrorRateCountsEachKindOfEdit(t *testing.T) {
	for got, want := range map[string]float64{
		"It's a, b.  C!": 0, "it's x b c": 0.25, "a b c": 0.25, "so it's a b c d": 0.5, "a b c it's": 0.5, "": 1,
	} {
		if rate := WordErrorRate(got, "it's a b c"); rate != want {
			t.Errorf("%q gives %v, want %v", got, rate, want)
		}
	}
}
