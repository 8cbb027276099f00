package config

import (
	"slices"
	"strings"
)

// suggestKey suggests what was meant by an unknown key in section f, which is at
// parent. It prefers a similar key in that section, and then one in the closest
// other section.
func suggestKey(f field, parent keyPath, typed string) string {
	name, _, ok := parent.inPoint()
	if !ok {
		name = anyName
	}
	segments := strings.Split(typed, ".")
	last := segments[len(segments)-1]

	var best []string
	var bestRank []int
	for _, k := range configField.keys(nil, []string{name}) {
		d, alike := likeness(last, k.key)
		if !alike || !k.allowedAt(k.path) {
			continue
		}
		shared := sharedPrefix(k.path, parent.with(segments...))
		if d == partMatch && shared == 0 && len(parent) > 0 {
			continue // too weak a match to send the user to another part of the file
		}
		sibling := shared >= len(parent) && len(k.path) == len(parent)+1
		if sibling {
			k.path = parent.with(k.key)
		} else {
			d += 2
		}
		rank := []int{d, -shared, len(k.path)}
		switch order := slices.Compare(rank, bestRank); {
		case best == nil || order < 0:
			best, bestRank = []string{k.path.String()}, rank
		case order == 0:
			best = append(best, k.path.String())
		}
	}
	switch {
	case best != nil && len(segments) > 1:
		return "did you mean " + either(best) + "? In a file, nest the keys instead of joining them with dots"
	case best != nil:
		return "did you mean " + either(best) + "?"
	}
	siblings := f.childKeys()
	near, _ := nearest(typed, siblings)
	return "the nearest is " + near + "; expected " + either(siblings)
}

// indentAdvice returns advice on indentation if the point at p has the name of a
// key, and otherwise "".
func indentAdvice(p keyPath) string {
	name, rest, ok := p.inPoint()
	if !ok || len(rest) > 0 {
		return ""
	}
	if f, isKey := pointField.child(name); isKey {
		advice := quote(name) + " is read as the name of a point; indent it further if it belongs to the point above"
		if at := (keyPath{defaultsKey, name}); f.allowedAt(at) {
			advice += ", or did you mean " + at.String() + "?"
		}
		return advice
	}
	if _, isKey := configField.child(name); isKey {
		return quote(name) + " is read as the name of a point; remove its indentation if it is a setting of the server"
	}
	return ""
}

// isKeyOfNamesake reports whether the point at p has the name of a section, and
// typed is a key of that section.
func isKeyOfNamesake(p keyPath, typed string) bool {
	for _, parent := range []field{pointField, configField} {
		if f, ok := parent.child(p[1]); ok && f.shape() == section && slices.Contains(f.childKeys(), typed) {
			return true
		}
	}
	return false
}

func (f field) childKeys() []string {
	var keys []string
	for _, c := range f.children() {
		keys = append(keys, c.key)
	}
	return keys
}

// sharedPrefix counts the leading segments that a and b share. Any two list
// indexes count as equal.
func sharedPrefix(a, b keyPath) int {
	n := 0
	for n < min(len(a), len(b)) && (a[n] == b[n] || (isItem(a[n]) && isItem(b[n]))) {
		n++
	}
	return n
}

// suggestName suggests a name for an unknown flag key or variable: the first
// that ends with what was typed, or else the nearest.
func suggestName(typed, prefix, separator string, names []string) string {
	tail := separator + strings.TrimPrefix(typed, prefix)
	if i := slices.IndexFunc(names, func(name string) bool { return strings.HasSuffix(name, tail) }); i >= 0 {
		return names[i]
	}
	best, _ := nearest(typed, names)
	return best
}

// nearest returns the candidate with the least edit distance from typed, and
// whether typed looks like a typo for it.
func nearest(typed string, candidates []string) (best string, alike bool) {
	least := 0
	for i, c := range candidates {
		if d := editDistance(plain(typed), plain(c)); i == 0 || d < least {
			best, least = c, d
		}
	}
	return best, least <= typosAllowed(best)
}

const partMatch = 3

// likeness scores typed against a key. Lower is closer. A substring match, such
// as "username" for "name", ranks after typos.
func likeness(typed, key string) (score int, alike bool) {
	typed, key = plain(typed), plain(key)
	if d := editDistance(typed, key); d <= typosAllowed(key) {
		return d, true
	}
	return partMatch, len(typed) >= 4 && (strings.Contains(key, typed) || strings.Contains(typed, key))
}

func typosAllowed(s string) int { return min(len(s)/3, 2) }

var wordBreaks = strings.NewReplacer("_", "", "-", "", " ", "")

func plain(s string) string { return wordBreaks.Replace(strings.ToLower(s)) }

// editDistance counts insertions, deletions, substitutions and transpositions.
// It ignores whatever is beyond the length of the longest valid name.
func editDistance(s, t string) int {
	const limit = 320
	a, b := []rune(s[:min(len(s), limit)]), []rune(t[:min(len(t), limit)])
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
