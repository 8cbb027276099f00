package main

import "unicode"

// trie finds listed words in a time that does not grow with their number. Its
// nodes are numbers, and the root is 0.
type trie struct {
	next   map[edge]int32
	isWord []bool // by node
}

type edge struct {
	from   int32
	letter rune
}

func newTrie(words []string) *trie {
	t := &trie{next: map[edge]int32{}, isWord: []bool{false}}
	for _, word := range words {
		var node int32
		for _, r := range word {
			e := edge{node, fold(r)}
			if node = t.next[e]; node == 0 {
				node = int32(len(t.isWord))
				t.next[e], t.isWord = node, append(t.isWord, false)
			}
		}
		t.isWord[node] = true
	}
	return t
}

// match returns the end of the longest whole word that begins at start, or 0.
func (t *trie) match(text []rune, start int) (end int) {
	if !isBoundary(text, start) {
		return 0
	}
	var node int32
	for i := start; i < len(text); i++ {
		if node = t.next[edge{node, fold(text[i])}]; node == 0 {
			break
		}
		if t.isWord[node] && isBoundary(text, i+1) {
			end = i + 1
		}
	}
	return end
}

// fold goes through upper case, which joins letters with two lower forms, such as
// sigma. A line break may stand for the space in a phrase.
func fold(r rune) rune {
	if unicode.IsSpace(r) {
		return ' '
	}
	return unicode.ToLower(unicode.ToUpper(r))
}

// isBoundary reports whether a word can begin or end before text[i].
func isBoundary(text []rune, i int) bool {
	return i == 0 || i == len(text) || !joins(text[i-1]) || !joins(text[i])
}

// joins reports whether r makes one word with a neighbour that also does.
func joins(r rune) bool {
	if r <= unicode.MaxLatin1 {
		return unicode.IsLetter(r) || unicode.IsDigit(r)
	}
	return unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) &&
		!unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar)
}
