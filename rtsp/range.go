package rtsp

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// forever is the end of a range that has none.
const forever = time.Duration(math.MaxInt64)

// errRange is answered with 457.
var errRange = errors.New("invalid range")

// rangeUnit is what a range counts in.
type rangeUnit string

const (
	noRange   rangeUnit = ""             // go on from where the player is
	inTime    rangeUnit = "npt"          // RFC 2326 3.6
	inBytes   rangeUnit = "x-asf-byte"   // MS-RTSP 2.2.6.7.1
	inPackets rangeUnit = "x-asf-packet" // MS-RTSP 2.2.6.7.2
)

// playRange is the Range of a PLAY. A time is in nanoseconds.
type playRange struct {
	unit     rangeUnit
	from, to int64
}

var nptTime = regexp.MustCompile(`^(?:(\d{1,5}):(\d\d?):)?(\d{1,9}(?:\.\d*)?)$`)

func parseRange(header string) (playRange, error) {
	spec, _, _ := strings.Cut(header, ";")
	unit, span, _ := strings.Cut(strings.ReplaceAll(spec, " ", ""), "=")
	from, to, ok := strings.Cut(span, "-")
	r := playRange{unit: rangeUnit(unit), to: math.MaxInt64}
	if header == "" {
		return r, nil
	}
	read := func(text string) int64 {
		if r.unit != inTime {
			n, err := strconv.ParseUint(text, 10, 63)
			ok = ok && err == nil
			return int64(n)
		}
		m := nptTime.FindStringSubmatch(text)
		if m == nil {
			ok = false
			return 0
		}
		d, err := time.ParseDuration(fmt.Sprintf("0%sh0%sm%ss", m[1], m[2], m[3]))
		ok = ok && err == nil
		return int64(d)
	}
	if to != "" {
		r.to = read(to)
	}
	switch {
	case r.unit != inTime && r.unit != inBytes && r.unit != inPackets:
		ok = false
	case r.unit == inTime && (from == "now" || from == ""):
		r.unit = noRange
	default:
		r.from = read(from)
	}
	if !ok || r.to < r.from {
		return r, fmt.Errorf("%w: %.40q is not like npt=12.5-", errRange, header)
	}
	return r, nil
}

// checkTime refuses a time range that starts after a file's end. It allows for players
// that send back the end as they were told it, rounded to the millisecond.
func (r playRange) checkTime(duration time.Duration) error {
	if from := time.Duration(r.from); from > duration+time.Millisecond {
		return fmt.Errorf("%w: %.3f s is beyond the file's end at %.3f s", errRange, from.Seconds(), duration.Seconds())
	}
	return nil
}

func nptRange(from, to time.Duration) string {
	if to == forever {
		return fmt.Sprintf("npt=%.3f-", from.Seconds())
	}
	return fmt.Sprintf("npt=%.3f-%.3f", from.Seconds(), max(from, to).Seconds())
}
