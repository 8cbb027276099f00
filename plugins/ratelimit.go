package plugins

import "time"

// rateLimit is a token bucket that starts full.
type rateLimit struct {
	burst, perSecond float64

	used    float64
	last    time.Duration
	refused bool // since the bucket was last full
}

// take spends a token, if there is one. It also reports the first refusal of a
// flood, which lasts until the bucket is full again.
func (l *rateLimit) take(now time.Duration) (allowed, firstRefusal bool) {
	l.used = max(l.used-max(now-l.last, 0).Seconds()*l.perSecond, 0)
	l.last = now
	if l.used+1 > l.burst {
		firstRefusal, l.refused = !l.refused, true
		return false, firstRefusal
	}
	if l.used == 0 {
		l.refused = false
	}
	l.used++
	return true, false
}
