package grammar

import (
	"slices"
	"strings"
)

const (
	maxSteps  = 2_000_000
	maxRepeat = 1000
)

type kind int

const (
	sequence kind = iota
	choice
	repeat
	word
	garbage
)

type node struct {
	kind        kind
	word        string
	children    []*node
	least, most int
}

// matcher follows all readings of the input at once, as a set of positions, so that
// it never backtracks.
type matcher struct {
	// input holds the words that lead on from each position. Its length is the last position.
	input    [][]edge
	readings func(token string) [][]string
	budget   int
	more     bool // some reading wanted a word after the last
}

type edge struct {
	word string
	to   int
}

func withoutApostrophes(word string) string { return strings.ReplaceAll(word, "'", "") }

// read lays out the input. The readings of a token are parallel paths that join
// again at the next token.
func (m *matcher) read(tokens []string) {
	for _, token := range tokens {
		readings, start := m.readings(token), len(m.input)
		end := start + 1
		for _, words := range readings {
			end += len(words) - 1
		}
		m.input = append(m.input, make([][]edge, end-start)...)
		unused := start + 1
		for _, words := range readings {
			at := start
			for i, word := range words {
				to := end
				if i < len(words)-1 {
					to, unused = unused, unused+1
				}
				m.input[at], at = append(m.input[at], edge{withoutApostrophes(word), to}), to
			}
		}
	}
}

// follow returns where words end if they start at any of from.
func (m *matcher) follow(words []string, from []int) []int {
	for _, word := range words {
		var next []int
		word = withoutApostrophes(word)
		for _, at := range from {
			if at == len(m.input) {
				m.more = true
				continue
			}
			for _, e := range m.input[at] {
				if e.word == word {
					next = append(next, e.to)
				}
			}
		}
		slices.Sort(next)
		from = slices.Compact(next)
	}
	return from
}

// match returns where n can end if it starts at any of from. Both are sorted.
func (m *matcher) match(n *node, from []int) (ends []int) {
	if m.budget -= 1 + len(from); m.budget < 0 || len(from) == 0 {
		return nil
	}
	switch n.kind {
	case sequence:
		for _, child := range n.children {
			from = m.match(child, from)
		}
		return from
	case choice:
		for _, child := range n.children {
			ends = append(ends, m.match(child, from)...)
		}
	case repeat:
		for count := 0; len(from) > 0; count++ {
			if count >= n.least {
				ends = append(ends, from...)
			}
			if count == n.most {
				break
			}
			next := m.match(n.children[0], from)
			if slices.Equal(next, from) { // Further rounds would change nothing.
				ends = append(ends, next...)
				break
			}
			from = next
		}
	case word:
		for _, words := range m.readings(n.word) {
			m.budget -= (len(words) - 1) * len(from)
			ends = append(ends, m.follow(words, from)...)
		}
	case garbage:
		m.more = true
		for at := from[0]; at <= len(m.input); at++ {
			ends = append(ends, at)
		}
	}
	m.budget -= len(ends)
	slices.Sort(ends)
	return slices.Compact(ends)
}
