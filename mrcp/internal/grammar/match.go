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

// matcher tracks all readings of the input at once, as a set of positions, so
// that it never backtracks.
type matcher struct {
	// input is a word lattice: the edges that leave each position. Its length is
	// the final position.
	input    [][]edge
	readings func(token string) [][]string
	budget   int
	more     bool // some path through the grammar needs another word
}

type edge struct {
	word string
	to   int
}

func withoutApostrophes(word string) string { return strings.ReplaceAll(word, "'", "") }

// read builds the lattice. The readings of a token are parallel paths that join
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

// follow returns the positions reached by reading words from any position in
// from.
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

// match returns the positions reached by matching n from any position in from.
// Both lists are sorted.
func (m *matcher) match(n *node, from []int) (ends []int) {
	m.budget -= 1 + len(from)
	if m.budget < 0 || len(from) == 0 {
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
