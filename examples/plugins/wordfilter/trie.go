package main

import "unicode"

// trie finds listed words in a time that does not depend on how many there are.
// Its nodes are numbered, and the root is 0.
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
			node = t.next[e]
			if node == 0 {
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
		node = t.next[edge{node, fold(text[i])}]
		if node == 0 {
			break
		}
		if t.isWord[node] && isBoundary(text, i+1) {
			end = i + 1
		}
	}
	return end
}

// fold folds letter case. It goes through upper case, which unifies letters with
// two lower-case forms, such as sigma. Any white space matches the space in a
// phrase.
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

// joins reports whether r is part of a word, in a script that puts spaces
// between words.
func joins(r rune) bool {
	if r <= unicode.MaxLatin1 {
		return unicode.IsLetter(r) || unicode.IsDigit(r)
	}
	return unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) &&
		!unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar)
}
