package grammar

import (
	"maps"
	"slices"
	"strings"
	"unicode"
)

const (
	// maxGuideNodes bounds a guide with its references and repeats expanded,
	// which is how an engine holds it.
	maxGuideNodes = 20_000
	// A repeat with more than maxOptional optional repetitions is written as
	// unbounded.
	maxOptional = 16
)

// Guide is a request's grammars in the form that an engine is given.
type Guide struct {
	JSGF  string   // whose only rule is <phrase>
	Words []string // sorted
}

// NewGuide merges the speech grammars that come before any dictation grammar. ok
// is false if they have no words, or too many.
//
// The guide need not be exact, since the engine's text is matched afterwards. It
// leaves out GARBAGE, which JSGF lacks, and words that are not made of letters.
func NewGuide(grammars ...*Grammar) (guide Guide, ok bool) {
	w := jsgfWriter{budget: maxGuideNodes}
	var alternatives []expansion
	for _, g := range grammars {
		if g.root == nil {
			break
		}
		if !g.DTMF {
			w.readings = g.readings
			alternatives = append(alternatives, w.write(g.root))
		}
	}
	phrase := oneOf(alternatives)
	if w.budget < 0 || phrase.text == "" {
		return Guide{}, false
	}
	words := map[string]bool{}
	for word := range strings.FieldsFuncSeq(phrase.text, func(r rune) bool { return !inWord(r) }) {
		words[word] = true
	}
	return Guide{"#JSGF V1.0;\ngrammar request;\npublic <phrase> = " + phrase.text + ";\n", slices.Sorted(maps.Keys(words))}, true
}

// An expansion is a piece of JSGF. The zero value stands for NULL. Neither that nor
// VOID is written out, since pocketsphinx drops a whole rule at a VOID.
type expansion struct {
	text string
	void bool
}

func inWord(r rune) bool { return unicode.IsLetter(r) || unicode.IsMark(r) || r == '\'' }

func allOf(parts []expansion) expansion {
	var texts []string
	for _, part := range parts {
		if part.void {
			return part
		}
		if part.text != "" {
			texts = append(texts, part.text)
		}
	}
	return expansion{text: strings.Join(texts, " ")}
}

func oneOf(alternatives []expansion) expansion {
	var texts []string
	optional := false
	for _, a := range alternatives {
		if a.text != "" {
			texts = append(texts, a.text)
		} else if !a.void {
			optional = true
		}
	}
	switch text := strings.Join(texts, " | "); {
	case len(texts) == 0:
		return expansion{void: !optional}
	case optional:
		return expansion{text: "[" + text + "]"}
	case len(texts) == 1:
		return expansion{text: text}
	default:
		return expansion{text: "(" + text + ")"}
	}
}

type jsgfWriter struct {
	readings func(token string) [][]string
	budget   int
}

func (w *jsgfWriter) write(n *node) expansion {
	w.budget--
	if w.budget < 0 {
		return expansion{void: true}
	}
	switch n.kind {
	case word:
		return w.word(n.word)
	case repeat:
		return w.repeat(n)
	case garbage:
		return expansion{}
	case sequence, choice:
	}
	var children []expansion
	for _, child := range n.children {
		children = append(children, w.write(child))
	}
	if n.kind == choice {
		return oneOf(children)
	}
	return allOf(children)
}

func (w *jsgfWriter) word(token string) expansion {
	var spoken []expansion
	for _, words := range w.readings(token) {
		text := strings.Join(words, " ")
		// Charge by length too, so that many readings or a huge word exhaust the
		// budget.
		w.budget -= len(text) / 16
		if !strings.ContainsFunc(text, func(r rune) bool { return r != ' ' && !inWord(r) }) {
			spoken = append(spoken, expansion{text: text})
		}
	}
	return oneOf(spoken)
}

func (w *jsgfWriter) repeat(n *node) expansion {
	round := func() expansion { return w.write(n.children[0]) }
	var optional expansion
	if n.most-n.least <= maxOptional {
		for range n.most - n.least {
			optional = oneOf([]expansion{allOf([]expansion{round(), optional}), {}})
		}
	} else if item := round(); item.text != "" {
		optional.text = "[(" + item.text + ")+]"
	}
	var rounds []expansion
	for range n.least {
		rounds = append(rounds, round())
	}
	return allOf(append(rounds, optional))
}
