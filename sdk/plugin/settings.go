package plugin

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// DurationSetting reads a setting such as "250ms", or returns fallback if there
// is none.
func DurationSetting(h Host, name string, fallback time.Duration) (time.Duration, error) {
	return parseSetting(h, name, fallback, "a duration such as 250ms or 2s", time.ParseDuration)
}

// IntSetting reads a whole number, or returns fallback if there is none.
func IntSetting(h Host, name string, fallback int) (int, error) {
	return parseSetting(h, name, fallback, "a whole number", strconv.Atoi)
}

// FloatSetting reads a finite number, or returns fallback if there is none.
func FloatSetting(h Host, name string, fallback float64) (float64, error) {
	return parseSetting(h, name, fallback, "a number", func(s string) (float64, error) {
		f, err := strconv.ParseFloat(s, 64)
		if math.IsNaN(f) || math.IsInf(f, 0) {
			return 0, strconv.ErrRange
		}
		return f, err
	})
}

// BoolSetting reads true or false, or returns fallback if there is none.
func BoolSetting(h Host, name string, fallback bool) (bool, error) {
	return parseSetting(h, name, fallback, "true or false", strconv.ParseBool)
}

// ListSetting reads a list, without empty items and the space around each. A
// single value is a list of one.
func ListSetting(h Host, name string) []string {
	text, _ := h.Setting(name)
	var items []string
	for line := range strings.Lines(text) {
		if item := strings.TrimSpace(line); item != "" {
			items = append(items, item)
		}
	}
	return items
}

func parseSetting[T bool | int | float64 | time.Duration](
	h Host, name string, fallback T, want string, parse func(string) (T, error),
) (T, error) {
	text, ok := h.Setting(name)
	if !ok {
		return fallback, nil
	}
	value, err := parse(strings.TrimSpace(text))
	if err != nil {
		return fallback, errors.New("setting " + strconv.Quote(name) + ": " + strconv.Quote(text) + " is not " + want)
	}
	return value, nil
}
