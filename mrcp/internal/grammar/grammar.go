// Package grammar matches a transcript or a sequence of DTMF keys against a
// grammar, and converts grammars to JSGF for engines that accept one.
package grammar

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// Grammar is a set of phrases.
type Grammar struct {
	DTMF     bool
	Language string
	Size     int   // approximate bytes in memory
	root     *node // nil for dictation
}

// Fit is the result of matching input against a grammar.
type Fit struct {
	Full bool // the input is a complete phrase
	More bool // the input is the start of a longer phrase
}

// Builtin returns the grammar of a "builtin:" URI.
func Builtin(uri string) (*Grammar, error) {
	name, query, _ := strings.Cut(strings.TrimPrefix(uri, "builtin:"), "?")
	params, err := url.ParseQuery(strings.ReplaceAll(query, ";", "&"))
	if err != nil {
		return nil, fmt.Errorf("the parameters of %.100q: %w", uri, err)
	}
	g := &Grammar{}
	switch name {
	case "speech/transcribe", "grammar/dictation":
		g.Language = params.Get("language")
		params.Del("language")
	case "dtmf/digits":
		g.DTMF = true
		g.root, err = digits(params)
	default:
		return nil, fmt.Errorf("there is no built-in grammar %.100q", name)
	}
	if err == nil && len(params) > 0 {
		err = fmt.Errorf("the parameters %.100q are not supported", params.Encode())
	}
	return g, err
}

// digits builds the grammar dtmf/digits, and deletes from params those that it
// uses.
func digits(params url.Values) (*node, error) {
	digit := &node{kind: choice}
	for d := range 10 {
		digit.children = append(digit.children, &node{kind: word, word: strconv.Itoa(d)})
	}
	n := &node{kind: repeat, children: []*node{digit}, least: 1, most: maxRepeat}
	for _, name := range []string{"minlength", "maxlength", "length"} {
		if !params.Has(name) {
			continue
		}
		count, err := strconv.Atoi(params.Get(name))
		params.Del(name)
		if err != nil || count < 1 || count > maxRepeat {
			return nil, fmt.Errorf("%s must be from 1 to %d", name, maxRepeat)
		}
		if name != "maxlength" {
			n.least = count
		}
		if name != "minlength" {
			n.most = count
		}
	}
	if n.least > n.most {
		return nil, errors.New("minlength is above maxlength")
	}
	return n, nil
}

// In returns a copy of g with the given language, which decides how numbers are
// read.
func (g *Grammar) In(language string) *Grammar {
	translated := *g
	translated.Language = language
	return &translated
}

// Match compares text with g. For speech it ignores letter case, punctuation,
// and whether a number is written in digits or in words.
func (g *Grammar) Match(text string) (Fit, error) {
	if g.root == nil {
		return Fit{Full: strings.TrimSpace(text) != ""}, nil
	}
	m := matcher{readings: g.readings, budget: maxSteps}
	m.read(tokens(text, g.DTMF))
	ends := m.match(g.root, []int{0})
	if m.budget < 0 {
		return Fit{}, fmt.Errorf("matching the grammar takes over %d steps", maxSteps)
	}
	if len(m.input) == 0 {
		return Fit{}, nil
	}
	return Fit{Full: len(ends) > 0 && ends[len(ends)-1] == len(m.input), More: m.more}, nil
}

var thousands = regexp.MustCompile(`\b\d{1,3}(,\d{3})+\b`)

// tokens splits text into DTMF keys, or into lower-case words. A word keeps its
// inner apostrophes, which dictionaries need.
func tokens(text string, dtmf bool) []string {
	if dtmf {
		return strings.Split(strings.ToUpper(strings.Join(strings.Fields(text), "")), "")
	}
	text = thousands.ReplaceAllStringFunc(text, func(number string) string { return strings.ReplaceAll(number, ",", "") })
	text = strings.ReplaceAll(strings.ToLower(text), "’", "'")
	var words []string
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsPunct(r) && r != '\'' }) {
		word = strings.Trim(word, "'")
		if word != "" {
			words = append(words, word)
		}
	}
	return words
}
