package resource

import (
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// span is a length of speech, as in Jump-Size and Speak-Length (RFC 4463 7.4.1).
type span struct {
	unit  string // in lower case and singular; empty for no span
	count int
	mark  string
}

func parseSpan(value string) (span, int) {
	i := strings.LastIndexByte(value, ' ')
	if i < 0 {
		return span{}, wire.StatusIllegalValue
	}
	// The RFC's own example has a plural.
	amount, unit := strings.TrimSpace(value[:i]), strings.TrimSuffix(strings.ToLower(value[i+1:]), "s")
	if unit == "tag" {
		return span{unit: unit, mark: amount}, wire.StatusOK
	}
	count, err := strconv.Atoi(amount)
	if err != nil || oneOf("second", "sentence", "paragraph", "word")(unit) != wire.StatusOK {
		return span{}, wire.StatusIllegalValue
	}
	// Words are not supported, since engines do not report where they begin.
	return span{unit: unit, count: count}, supportedIf(unit != "word" && count > -100_000 && count < 100_000)
}

func jumpSize(value string) int {
	_, status := parseSpan(value)
	return status
}

func speakLength(value string) int {
	s, status := parseSpan(value)
	if s.count < 0 {
		return wire.StatusIllegalValue
	}
	return status
}
