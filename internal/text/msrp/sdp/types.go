package sdp

import (
	"regexp"
	"slices"
	"strings"
)

// Types is a list of media types in lower case, in which "*" stands for any type or
// subtype (RFC 4975 8.6).
type Types []string

var quoted = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// parseTypes parses a list of media types. It drops their parameters, which play
// no part in matching.
func parseTypes(list string) (types Types) {
	for entry := range strings.FieldsSeq(quoted.ReplaceAllString(list, "")) {
		types = append(types, bare(entry))
	}
	return types
}

func bare(contentType string) string {
	name, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(name))
}

// Has reports whether the list covers a content type.
func (t Types) Has(contentType string) bool {
	name := bare(contentType)
	kind, _, _ := strings.Cut(name, "/")
	return slices.ContainsFunc(t, func(entry string) bool { return entry == name || entry == kind+"/*" || entry == "*" || entry == "*/*" })
}
