package config

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

var (
	// durationTerm matches a number with its unit, and any separator before the
	// next term.
	durationTerm = regexp.MustCompile(`^(\d+\.?\d*|\.\d+) ?(\pL+)(?:,? and |, | )?`)
	// calendarForm is a number of months or years, which have no fixed length.
	calendarForm = regexp.MustCompile(`^(\d{1,3}) ?(?:(mos?|mons?|mths?|months?)|y|yrs?|years?)$`)
)

// durationUnits maps each spelling of a unit to its length.
var durationUnits = map[string]time.Duration{
	"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond,
	"ms": time.Millisecond, "msec": time.Millisecond, "millisecond": time.Millisecond, "milliseconds": time.Millisecond,
	"s": time.Second, "sec": time.Second, "secs": time.Second, "second": time.Second, "seconds": time.Second,
	"m": time.Minute, "min": time.Minute, "mins": time.Minute, "minute": time.Minute, "minutes": time.Minute,
	"h": time.Hour, "hr": time.Hour, "hrs": time.Hour, "hour": time.Hour, "hours": time.Hour,
	"d": day, "day": day, "days": day,
	"w": 7 * day, "wk": 7 * day, "wks": 7 * day, "week": 7 * day, "weeks": 7 * day,
}

// parseDuration accepts what time.ParseDuration does, and also days and weeks,
// units as words, and a bare number of seconds.
func parseDuration(s string) (time.Duration, error) {
	text := singleSpaced(plainNumber(s))
	if bareNumber.MatchString(text) {
		text += "s"
	}
	if d, err := time.ParseDuration(text); err == nil {
		return d, nil
	}
	if m := calendarForm.FindStringSubmatch(text); m != nil {
		n, _ := strconv.Atoi(m[1]) // calendarForm admits only numbers
		if m[2] == "" {
			n *= 12
		}
		return 0, fmt.Errorf("%s has no fixed length; write it in days, such as %s", quote(s), monthsInDays(n))
	}
	text, negative := strings.CutPrefix(text, "-")
	var sum time.Duration
	for more := true; more; more = text != "" {
		m := durationTerm.FindStringSubmatch(text)
		if m == nil || durationUnits[m[2]] == 0 {
			return 0, fmt.Errorf("%s is not a duration such as 500ms, 30s, 1m30s, 12h, 30d or 2w", quote(s))
		}
		if groupedDigits.MatchString(m[1]) && durationUnits[m[2]] >= day {
			return 0, errGroupedDigits(s)
		}
		n, _ := strconv.ParseFloat(m[1], 64) // too long a number is infinite, and refused below
		term := math.Round(n * float64(durationUnits[m[2]]))
		if float64(sum)+term >= math.MaxInt64 {
			return 0, fmt.Errorf("%s is too long: the most is 292 years", quote(s))
		}
		sum, text = sum+time.Duration(term), text[len(m[0]):]
	}
	if negative {
		return -sum, nil
	}
	return sum, nil
}

// monthsInDays returns a duration in days, such as "62d", that is at least as
// long as any n months.
func monthsInDays(n int) string { return fmt.Sprintf("%dd", n/12*366+n%12*31) }

func formatDuration(d time.Duration) string {
	if d%time.Second == 0 && d < 10*time.Minute {
		return fmt.Sprintf("%ds", d/time.Second)
	}
	return d.String()
}

// briefDuration formats d as people type it: in the largest unit that divides
// it.
func briefDuration(d time.Duration) string {
	for _, unit := range []string{"d", "h", "min"} {
		if length := durationUnits[unit]; d > 0 && d%length == 0 {
			return fmt.Sprintf("%d%s", d/length, unit)
		}
	}
	return formatDuration(d)
}
