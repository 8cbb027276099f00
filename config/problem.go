package config

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxProblems bounds the report, as for a file that is not a settings file at
// all.
const maxProblems = 50

// A problem is one thing wrong with the settings.
type problem struct {
	origin string // file:line, a flag or a variable; "" if unknown
	path   keyPath
	text   string
}

func (p problem) Error() string {
	parts := []string{p.origin, p.path.String(), p.text}
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), ": ")
}

type problems []problem

func (ps *problems) add(origin string, p keyPath, format string, args ...any) {
	added := problem{origin, p, fmt.Sprintf(format, args...)}
	// One mistake may be reported several times in a row, as for each key of a
	// misplaced section.
	if n := len(*ps); n == 0 || (*ps)[n-1].Error() != added.Error() {
		*ps = append(*ps, added)
	}
}

// err returns an error with one problem per line, or nil if there are none.
func (ps problems) err() error {
	var errs []error
	for _, p := range ps[:min(len(ps), maxProblems)] {
		errs = append(errs, p)
	}
	if len(ps) > maxProblems {
		errs = append(errs, errors.New("and more problems, not shown"))
	}
	return errors.Join(errs...)
}

// quote makes text from the user safe, and short enough, for a message.
func quote(s string) string {
	const limit = 80
	if runes := []rune(s); len(runes) > limit {
		s = string(runes[:limit]) + "..."
	}
	return strconv.Quote(s)
}

// either returns "a, b or c".
func either(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
