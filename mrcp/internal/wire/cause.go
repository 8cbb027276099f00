package wire

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// causes holds the names of RFC 6787 8.4.4 and 9.4.11, by code.
var causes = map[string][]string{
	Synthesizer: {
		"normal", "barge-in", "parse-failure", "uri-failure", "error", "language-unsupported",
		"lexicon-load-failure", "cancelled",
	},
	Recognizer: {
		"success", "no-match", "no-input-timeout", "hotword-maxtime", "grammar-load-failure",
		"grammar-compilation-failure", "recognizer-error", "speech-too-early", "success-maxtime",
		"uri-failure", "language-unsupported", "cancelled", "semantics-failure", "partial-match",
		"partial-match-maxtime", "no-match-maxtime", "grammar-definition-failure",
	},
}

// v1Causes maps the recognizer's causes that RFC 4463 8.4.8 lacks or names
// differently.
var v1Causes = map[string]string{
	"hotword-maxtime":             "003 recognition-timeout",
	"no-match-maxtime":            "003 recognition-timeout",
	"partial-match-maxtime":       "003 recognition-timeout",
	"partial-match":               "001 no-match",
	"grammar-load-failure":        "004 gram-load-failure",
	"grammar-definition-failure":  "004 gram-load-failure",
	"grammar-compilation-failure": "005 gram-comp-failure",
	"recognizer-error":            "006 error",
	"success-maxtime":             "008 too-much-speech-timeout",
}

// Cause returns the Completion-Cause field for one of a resource's causes.
func Cause(resource, name string) Field {
	return Field{CompletionCause, fmt.Sprintf("%03d %s", slices.Index(causes[resource], name), name)}
}

// CauseName returns the name of a Completion-Cause from its code, since servers
// spell the names differently. An unknown cause is returned unchanged.
func CauseName(resource, value string) string {
	digits, _, _ := strings.Cut(value, " ")
	if code, err := strconv.Atoi(digits); err == nil && code >= 0 && code < len(causes[resource]) {
		return causes[resource][code]
	}
	return value
}
