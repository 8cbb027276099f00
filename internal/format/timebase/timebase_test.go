package timebase

import (
	"testing"
	"time"
)

func TestTicksAreRoundedAndDoNotOverflow(t *testing.T) {
	const year = 365 * 24 * time.Hour
	for d, want := range map[time.Duration]int64{0: 0, 5555: 0, 5556: 1, time.Second / 30: 3000, year + time.Millisecond: 365*86400*90000 + 90} {
		if got := Ticks(d, 90000); got != want {
			t.Errorf("%v is %d ticks, want %d", d, got, want)
		}
	}
}
