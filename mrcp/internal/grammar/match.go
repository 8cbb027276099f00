package grammar

import "slices"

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
	input  []string
	budget int
	more   bool // some reading wanted a word after the last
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
		for _, at := range from {
			if at == len(m.input) {
				m.more = true
			} else if m.input[at] == n.word {
				ends = append(ends, at+1)
			}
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
