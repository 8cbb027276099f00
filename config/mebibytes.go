package config

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

const mebibyte = 1 << 20

var byteSizeForm = regexp.MustCompile(`^(\d{1,20}(?:\.\d{1,20})?|\.\d{1,20}) ?([a-z]+)$`)

// byteUnits maps each unit to its size in bytes. A single letter is binary, as
// in du and Docker.
var byteUnits = map[string]float64{
	"b": 1, "byte": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
	"kilobyte": 1e3, "megabyte": 1e6, "gigabyte": 1e9, "terabyte": 1e12,
	"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	"ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "ti": 1 << 40,
	"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40,
}

// parseMebibytes accepts a size with a unit, or a bare number of MiB. It rounds
// up, so that a small size does not become 0, which means no limit.
func parseMebibytes(s string) (int, error) {
	if n, err := parseInt(s); err == nil {
		return n, nil
	}
	m := byteSizeForm.FindStringSubmatch(singleSpaced(s))
	if m == nil {
		return 0, errNotByteSize(s)
	}
	unit, ok := byteUnits[strings.TrimSuffix(m[2], "s")]
	if !ok {
		return 0, errNotByteSize(s)
	}
	if groupedDigits.MatchString(m[1]) {
		return 0, errGroupedDigits(s)
	}
	n, _ := strconv.ParseFloat(m[1], 64) // byteSizeForm admits only numbers
	size := math.Ceil(n * unit / mebibyte)
	if size > math.MaxInt32 {
		return 0, fmt.Errorf("%s is too large: the most is 2047TiB", quote(s))
	}
	return int(size), nil
}

func errNotByteSize(s string) error {
	return fmt.Errorf("%s is not a size such as 64MiB, 500GB or 1.5TiB", quote(s))
}

// briefMebibytes formats a size in the largest unit that divides it.
func briefMebibytes(n int) string {
	for _, unit := range []string{"TiB", "GiB", "TB", "GB"} {
		each := byteUnits[strings.ToLower(unit)] / mebibyte
		count := math.Floor(float64(n) / each)
		if count > 0 && math.Ceil(count*each) == float64(n) {
			return fmt.Sprintf("%.0f%s", count, unit)
		}
	}
	return fmt.Sprintf("%dMiB", n)
}
