package resource

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// Each check in this file returns the MRCP status for the value of a header
// field.

const language = "Speech-Language"

var languageTag = regexp.MustCompile(`^([A-Za-z]{1,8}(-[A-Za-z0-9]{1,8}){0,8})?$`)

func legalIf(ok bool) int {
	if ok {
		return wire.StatusOK
	}
	return wire.StatusIllegalValue
}

func supportedIf(ok bool) int {
	if ok {
		return wire.StatusOK
	}
	return wire.StatusUnsupportedValue
}

func anything(string) int { return wire.StatusOK }

func ignored(string) int { return wire.StatusIgnored }

func tag(value string) int { return legalIf(languageTag.MatchString(value)) }

func boolean(value string) int { return oneOf("true", "false")(value) }

func oneOf(words ...string) func(string) int {
	return func(value string) int { return legalIf(slices.Contains(words, strings.ToLower(value))) }
}

func only(word string) func(string) int {
	return func(value string) int { return supportedIf(strings.EqualFold(value, word)) }
}

func acceptsUTF8(value string) int {
	return supportedIf(strings.Contains(strings.ToLower(value), "utf-8") || strings.Contains(value, "*"))
}

func milliseconds(value string) int {
	n, err := strconv.ParseUint(value, 10, 64)
	if err != nil {
		return wire.StatusIllegalValue
	}
	return supportedIf(n <= uint64(maxTimeout.Milliseconds()))
}

func fraction(value string) int {
	v, err := strconv.ParseFloat(value, 64)
	return legalIf(err == nil && v >= 0 && v <= 1)
}

func positive(value string) int {
	n, err := strconv.Atoi(value)
	return legalIf(err == nil && n > 0)
}

// hint wraps the check of a field that is ignored even when its value is legal.
func hint(check func(string) int) func(string) int {
	return func(value string) int { return max(check(value), wire.StatusIgnored) }
}
