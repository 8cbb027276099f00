package config

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"sort"
	"strings"
)

// The YAML parser reports the line on which a block began, not the line in it
// that is wrong. This file finds the wrong line by parsing prefixes and
// variations of the text.

const (
	// The search covers the nearLines lines up to where the parser stops, and at
	// most maxSuspects lines in all.
	nearLines   = 4
	maxSuspects = 16
	// maxRepairSize bounds the text whose variations are parsed.
	maxRepairSize = 64 << 10
	maxIndent     = 32
)

// mistypedKey matches a key whose colon is missing, replaced by something else,
// or not followed by a space.
var mistypedKey = regexp.MustCompile(`^ *(?:- +)?(\w+)(?:(:)\S| *=| +[^\s:#][^:]*$)|^ *(\w+) *$`)

// keyAdvice returns how to fix text that starts with a mistyped key of the
// schema, or "". It quotes only the key, since the value may be a password.
func keyAdvice(text string) string {
	m := mistypedKey.FindStringSubmatch(text)
	if m == nil {
		return ""
	}
	name, colon := m[1]+m[3], m[2] != ""
	switch {
	case !slices.ContainsFunc(configField.keys(nil, nil), func(k key) bool { return k.key == name }):
		return ""
	case strings.ContainsAny(text, "\u00a0\u3000"):
		return wideSpaceAdvice
	case !colon:
		return fmt.Sprintf(`write "%s: ", with a colon and a space`, name)
	case strings.HasPrefix(strings.TrimLeft(text, " -"), name+"://"): // a URL, such as http://host
		return ""
	}
	return fmt.Sprintf(`a space is missing after "%s:"`, name)
}

// locateMistake finds the line that causes err, the error from decoding text. It
// also returns the fix, if it can tell.
func locateMistake(text string, err error) (line int, fix string) {
	lines := strings.Split(text, "\n")
	stop := sort.Search(len(lines)-1, func(i int) bool {
		_, got := decodeYAML(strings.Join(lines[:i+1], "\n") + "\n")
		return got != nil && got.Error() == err.Error()
	})
	suspects := suspectLines(lines, stop)
	for _, i := range suspects {
		if advice := keyAdvice(lines[i]); advice != "" {
			return i + 1, advice
		}
	}
	if len(text) <= maxRepairSize {
		// If there is a second mistake further on, only the text up to the first
		// can be made to parse.
		for _, part := range [][]string{lines, lines[:stop+1]} {
			if i, want, ok := bestIndent(part, suspects); ok {
				return i + 1, fmt.Sprintf("the indentation is wrong: the line starts with %d spaces, and probably needs %d", indentOf(lines[i]), want)
			}
		}
	}
	return stop + 1, ""
}

// suspectLines lists, from stop backwards, the lines that may have made the
// parser stop there. They are the nearest lines, and each line that opens an
// enclosing block or is the first in one.
func suspectLines(lines []string, stop int) []int {
	var suspects []int
	depth, below := math.MaxInt, stop
	for i := stop; i >= 0 && len(suspects) < maxSuspects; i-- {
		if !hasContent(lines[i]) {
			continue
		}
		if i < stop && indentOf(lines[i]) < depth {
			depth = indentOf(lines[i])
			suspects = append(suspects, below, i)
		} else if len(suspects) < nearLines {
			suspects = append(suspects, i)
		}
		suspects, below = slices.Compact(suspects), i
	}
	return suspects
}

// bestIndent tries each suspect line at each indentation. Of the variations that parse,
// it picks the one that best fits the schema, and then the most evenly indented.
func bestIndent(lines []string, suspects []int) (line, indent int, ok bool) {
	var best []int
	for _, i := range suspects {
		for width := range maxIndent + 1 {
			tried := slices.Clone(lines)
			tried[i] = strings.Repeat(" ", width) + strings.TrimLeft(lines[i], " ")
			root, err := decodeYAML(strings.Join(tried, "\n"))
			if err != nil {
				continue
			}
			var found problems
			r := reader{layer: newLayer(), origin: func(int) string { return "" }, problems: &found}
			r.value(root, configField, nil)
			// A line that is indented too far is folded into the value above, which hides its key.
			rank := []int{len(found), -len(r.inputs), indentSteps(tried)}
			if !ok || slices.Compare(rank, best) < 0 {
				line, indent, ok, best = i, width, true, rank
			}
		}
	}
	return line, indent, ok
}

// indentSteps counts the different amounts by which a line is indented beyond the one before.
func indentSteps(lines []string) int {
	steps, previous := map[int]bool{}, 0
	for _, line := range lines {
		if !hasContent(line) {
			continue
		}
		if step := indentOf(line) - previous; step > 0 {
			steps[step] = true
		}
		previous = indentOf(line)
	}
	return len(steps)
}

func indentOf(line string) int { return len(line) - len(strings.TrimLeft(line, " ")) }

func hasContent(line string) bool {
	line = strings.TrimSpace(line)
	return line != "" && line[0] != '#'
}
