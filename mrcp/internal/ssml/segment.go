// Package ssml turns plain text and speech markup into a list of sentences, pauses
// and marks.
package ssml

import (
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

const (
	maxSegments = 10_000
	// A longer sentence is split, to bound the work and the audio of one engine
	// call.
	maxSentence = 400
)

// Style is how text is spoken. Empty names are inherited; numbers multiply.
type Style struct {
	Voice, Language string
	Speed, Gain     float64
}

// Segment is text, a pause or a mark.
type Segment struct {
	Text  string
	Pause time.Duration
	Mark  string
	Style Style
	// Sentence and Paragraph count from 0.
	Sentence, Paragraph int
}

// Script is speech in the order in which it is spoken. The zero value is empty.
type Script struct {
	Segments []Segment
	// Ignored is set if the markup used a feature that has no effect here.
	Ignored bool

	pending             strings.Builder
	style               Style // of pending
	sentence, paragraph int
}

// AddText adds plain text, in which an empty line ends a paragraph.
func (s *Script) AddText(text string) error {
	for paragraph := range strings.SplitSeq(strings.ReplaceAll(text, "\r\n", "\n"), "\n\n") {
		s.write(paragraph, Style{Speed: 1, Gain: 1})
		s.endParagraph()
	}
	return s.check()
}

func (s *Script) check() error {
	if len(s.Segments) > maxSegments {
		return fmt.Errorf("the speech has over %d sentences, breaks and marks", maxSegments)
	}
	return nil
}

func (s *Script) write(text string, style Style) {
	if style != s.style {
		s.flush()
		s.style = style
	}
	s.pending.WriteString(text)
}

func (s *Script) add(segment Segment) {
	if len(s.Segments) <= maxSegments {
		segment.Sentence, segment.Paragraph = s.sentence, s.paragraph
		s.Segments = append(s.Segments, segment)
	}
}

// flush makes segments of the pending text.
func (s *Script) flush() {
	text := strings.Join(strings.FieldsFunc(s.pending.String(), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r)
	}), " ")
	s.pending.Reset()
	for text != "" {
		n, whole := firstSentence(text)
		// Engines fail on, or spell out, punctuation that stands alone.
		if strings.ContainsFunc(text[:n], func(r rune) bool { return !unicode.IsPunct(r) && r != ' ' }) {
			s.add(Segment{Text: text[:n], Style: s.style})
		}
		if whole {
			s.endSentence()
		}
		text = strings.TrimLeft(text[n:], " ")
	}
}

func (s *Script) endSentence() {
	if n := len(s.Segments); n > 0 && s.Segments[n-1].Sentence == s.sentence {
		s.sentence++
	}
}

func (s *Script) endParagraph() {
	s.flush()
	s.endSentence()
	if n := len(s.Segments); n > 0 && s.Segments[n-1].Paragraph == s.paragraph {
		s.paragraph++
	}
}

// firstSentence returns the length of the first sentence of text, and whether
// the sentence really ends there.
func firstSentence(text string) (n int, whole bool) {
	word := 0
	for i, r := range text {
		end := i + utf8.RuneLen(r)
		switch {
		case end > maxSentence && word > 1:
			return word - 1, false
		case end > maxSentence:
			return i, false
		case r == ' ':
			word = end
		case strings.ContainsRune("。！？", r):
			return end, true
		case strings.ContainsRune(".!?", r) && (end == len(text) || text[end] == ' '):
			if r != '.' || !abbreviated(text[word:i]) {
				return end, true
			}
		}
	}
	return len(text), false
}

// abbreviated guesses whether word is an abbreviation, such as "Dr", "Mrs", "J"
// or "p.m". It errs towards yes, which only makes a sentence longer.
func abbreviated(word string) bool {
	first, _ := utf8.DecodeRuneInString(word)
	return strings.Contains(word, ".") || word == "Mrs" || word == "Prof" || (len(word) <= 2 && unicode.IsUpper(first))
}
