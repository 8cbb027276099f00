package config

import (
	"fmt"
	"log/slog"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The parsers here, in duration.go and in mebibytes.go are given trimmed, lower-case text.

var (
	bitrateType  = reflect.TypeFor[Bitrate]()
	durationType = reflect.TypeFor[time.Duration]()

	digits     = regexp.MustCompile(`^\d+$`)
	bareNumber = regexp.MustCompile(`^-?\d*\.?\d+$`)
	// exportedNumber matches a number as programs that write JSON may spell it:
	// 1.5e+03 or 1500.0.
	exportedNumber = regexp.MustCompile(`^-?\d+(?:(?:\.\d+)?e[+-]?\d{1,2}|\.0)$`)
	// groupedDigits is a number such as 1.500, which is 1500 in much of the world.
	groupedDigits = regexp.MustCompile(`^[1-9]\d{0,2}\.\d{3}$`)
	bitrateForm   = regexp.MustCompile(`^(\d{1,12}(?:\.\d+)?) ?([km]?)(?:bps|b/s|bit/s)?$`)
	rangeForm     = regexp.MustCompile(`^([1-9]\d{0,4}) ?- ?(\d{1,5})$`)
	sizeForm      = regexp.MustCompile(`^(?:([1-9]\d{0,5})? ?[x×] ?([1-9]\d{0,5})?|([1-9]\d{0,5})p)$`)
)

// plainNumber respells an exportedNumber in plain digits, and leaves other text as it is.
func plainNumber(s string) string {
	if n, err := strconv.ParseFloat(s, 64); err == nil && exportedNumber.MatchString(s) {
		return strconv.FormatFloat(n, 'f', -1, 64)
	}
	return s
}

func errGroupedDigits(s string) error {
	return fmt.Errorf("%s may hold a decimal point or a thousands separator; write it without the point, or with fewer decimals", quote(s))
}

// singleSpaced replaces each run of white space with one plain space.
func singleSpaced(s string) string { return strings.Join(strings.Fields(s), " ") }

func parseBool(s string) (bool, error) {
	switch s {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%s is not true or false", quote(s))
}

func parseInt(s string) (int, error) {
	n, err := strconv.ParseInt(plainNumber(s), 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%s is not a whole number in plain digits, up to %d", quote(s), math.MaxInt32)
	}
	return int(n), nil
}

func parseLevel(s string) (slog.Level, error) {
	var level slog.Level
	err := level.UnmarshalText([]byte(s))
	return level, err
}

func formatLevel(level slog.Level) string { return strings.ToLower(level.String()) }

func parsePort(s string) (Port, error) {
	if s == "off" {
		return Off, nil
	}
	n, err := strconv.ParseUint(plainNumber(s), 10, 16)
	if err != nil {
		return 0, errNotPort(s)
	}
	return Port(n), nil
}

func errNotPort(s string) error {
	return fmt.Errorf("%s is not a port: use 1 to 65535, 0 for any free port, or off", quote(s))
}

func formatPort(p Port) string {
	if p == Off {
		return "off"
	}
	return strconv.Itoa(int(p))
}

func parsePortRange(s string) (PortRange, error) {
	var r PortRange
	if m := rangeForm.FindStringSubmatch(s); m != nil {
		r.First, _ = strconv.Atoi(m[1]) // rangeForm admits only numbers
		r.Last, _ = strconv.Atoi(m[2])
	} else if s != "any" {
		return r, errNotPortRange(s)
	}
	return r, nil
}

func errNotPortRange(s string) error {
	return fmt.Errorf("%s is not any or a rising range of ports, such as 5000-5199", quote(s))
}

func formatPortRange(r PortRange) string {
	if r == (PortRange{}) {
		return "any"
	}
	return fmt.Sprintf("%d-%d", r.First, r.Last)
}

func parseBitrate(s string) (Bitrate, error) {
	if s == "auto" {
		return 0, nil
	}
	m := bitrateForm.FindStringSubmatch(singleSpaced(plainNumber(s)))
	if m == nil {
		return 0, fmt.Errorf("%s is not auto or a bitrate such as 800000, 800k or 1.5M", quote(s))
	}
	bits, _ := strconv.ParseFloat(m[1], 64) // bitrateForm admits only numbers
	switch {
	case m[2] == "k":
		bits *= 1e3
	case m[2] == "m":
		bits *= 1e6
	case strings.Contains(m[1], "."):
		return 0, fmt.Errorf("%s needs a unit: write %sk or %[2]sM", quote(s), m[1])
	}
	if bits > math.MaxInt32 {
		return 0, fmt.Errorf("%s is too high a bitrate", quote(s))
	}
	if bits > 0 {
		bits = max(bits, 1) // must not round to auto
	}
	return Bitrate(math.Round(bits)), nil
}

func formatBitrate(b Bitrate) string {
	switch {
	case b == 0:
		return "auto"
	case b%1e6 == 0:
		return fmt.Sprintf("%dM", b/1e6)
	case b%1e3 == 0:
		return fmt.Sprintf("%dk", b/1e3)
	}
	return strconv.Itoa(int(b))
}

func parseSize(s string) (Size, error) {
	if s == "source" {
		return Size{}, nil
	}
	var size Size
	if m := sizeForm.FindStringSubmatch(s); m != nil {
		// A side that is left out fails to convert, and stays 0.
		size.Width, _ = strconv.Atoi(m[1])
		size.Height, _ = strconv.Atoi(m[2] + m[3])
	}
	if size == (Size{}) {
		return size, fmt.Errorf("%s is not source or a size such as 1280x720, 1280x, x720 or 720p", quote(s))
	}
	return size, nil
}

func formatSize(s Size) string {
	switch {
	case s == Size{}:
		return "source"
	case s.Width == 0:
		return fmt.Sprintf("x%d", s.Height)
	case s.Height == 0:
		return fmt.Sprintf("%dx", s.Width)
	}
	return fmt.Sprintf("%dx%d", s.Width, s.Height)
}
