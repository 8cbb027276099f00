package config

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	// A bare max_size outside these bounds, in MiB, was probably meant in another unit.
	minBareSize = 1000
	maxBareSize = 100_000_000
	// Up to this number, "keep: 6m" may mean months, unless segments are short enough
	// for minutes to be likely.
	maxMonths    = 24
	shortSegment = 5 * time.Minute
)

var minutesOrMonths = regexp.MustCompile(`^([1-9]\d{0,2}) ?([mM])$`)

// suspendDoubtfulKeeps sets keep to 0 wherever its unit is ambiguous, since the
// wrong reading would delete recordings permanently.
func (l *loader) suspendDoubtfulKeeps(c *Config) {
	l.suspendDoubtfulKeep(&c.PointDefaults.Record, keyPath{defaultsKey, "record", "keep"})
	for _, name := range c.pointNames() {
		p := c.Points[name]
		l.suspendDoubtfulKeep(&p.Record, keyPath{pointsKey, name, "record", "keep"})
		c.Points[name] = p
	}
}

func (l *loader) suspendDoubtfulKeep(r *Record, at keyPath) {
	if r.Keep == 0 || r.Keep >= day {
		return
	}
	typed := l.typed(at)
	if number := plainNumber(strings.ToLower(typed)); bareNumber.MatchString(number) {
		l.warn(at, "%s has no unit, and would mean %[1]s seconds, so nothing is deleted by age; write %[1]sd for days, %[1]sh for hours or %[1]ss for seconds", number)
		r.Keep = 0
	} else if m := minutesOrMonths.FindStringSubmatch(typed); m != nil && m[2] == "M" {
		l.warn(at, "%s may mean months or minutes, so nothing is deleted by age; %s", typed, monthsAdvice(m[1]))
		r.Keep = 0
	}
}

func monthsAdvice(number string) string {
	n, _ := strconv.Atoi(number) // minutesOrMonths admits only numbers
	return "write " + monthsInDays(n) + " for months, or " + number + "min for minutes"
}

// reviewRetention warns of limits that would delete recordings far sooner, or
// later, than intended.
func (l *loader) reviewRetention(p placedPoint) {
	if p.Directory != "" {
		return
	}
	r, keep, size := p.Record, p.at.with("record", "keep"), p.at.with("record", "max_size")
	m := minutesOrMonths.FindStringSubmatch(l.typed(keep))
	switch {
	case r.Keep == 0:
	case r.Keep < r.Segment && m != nil:
		l.warn(keep, "%s is %s minutes, which is shorter than segment (%s), so each file is deleted before the next is finished; for months, write %s",
			m[0], m[1], briefDuration(r.Segment), monthsInDays(int(r.Keep/time.Minute)))
	case r.Keep < r.Segment:
		l.warn(keep, "%s is shorter than segment (%s), so each file is deleted before the next is finished; raise it, as in 30d",
			briefDuration(r.Keep), briefDuration(r.Segment))
	case m != nil && r.Keep <= maxMonths*time.Minute && r.Segment >= shortSegment:
		l.warn(keep, "%s deletes recordings after %s minutes; %s", m[0], m[1], monthsAdvice(m[1]))
	}

	bare := bareNumber.MatchString(plainNumber(strings.ToLower(l.typed(size))))
	switch {
	case r.MaxSize == 0:
	case bare && r.MaxSize < minBareSize:
		l.warn(size, "%d has no unit, and means %[1]d MiB, beyond which the oldest recordings are deleted; write %[1]dGB or %[1]dMiB", r.MaxSize)
	case bare && r.MaxSize >= maxBareSize:
		l.warn(size, "%d has no unit, and means MiB and not bytes; write the unit, as in 500GB", r.MaxSize)
	}
}
