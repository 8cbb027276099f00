package announce

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/wmbridge/wmbridge/internal/text/captions"
)

// The size limits of an announcement, in bytes.
const (
	MaxTextSize = captions.MaxTextSize
	MaxSSMLSize = 32 << 10
)

// cueLength is two lines of CEA-608.
const cueLength = 64

// Text is the validated input of an announcement, as plain text or SSML.
type Text struct {
	source string
	ssml   bool
	words  string // without markup, for captions
}

// Plain returns a Text that is read out literally.
func Plain(text string) (Text, error) {
	words := captions.Tidy(text)
	if words == "" || len(text) > MaxTextSize {
		return Text{}, fmt.Errorf("the text must have from 1 to %d bytes", MaxTextSize)
	}
	return Text{source: words, words: words}, nil
}

// SSML returns a Text for an SSML document, which must be well-formed XML. The
// speech server validates its elements.
func SSML(document string) (Text, error) {
	if len(document) > MaxSSMLSize {
		return Text{}, fmt.Errorf("the SSML must have at most %d bytes", MaxSSMLSize)
	}
	d := xml.NewDecoder(strings.NewReader(document))
	// The document arrived as UTF-8, whatever encoding it declares.
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	var words strings.Builder
	depth, roots := 0, 0
	for {
		token, err := d.Token()
		switch t := token.(type) {
		case xml.StartElement:
			if depth == 0 {
				roots++
				if t.Name.Local != "speak" || roots > 1 {
					return Text{}, errNoSpeak
				}
			}
			depth++
			if t.Name.Local == "metadata" || t.Name.Local == "desc" {
				depth, err = depth-1, d.Skip()
			}
			words.WriteString(spaceAt(t.Name))
		case xml.EndElement:
			depth--
			words.WriteString(spaceAt(t.Name))
		case xml.CharData:
			if depth == 0 && strings.Trim(string(t), " \t\r\n\uFEFF") != "" {
				return Text{}, errNoSpeak
			}
			words.Write(t)
		}
		switch {
		case err == nil:
		case !errors.Is(err, io.EOF):
			return Text{}, fmt.Errorf("the SSML is not well formed: %w", err)
		case roots == 0:
			return Text{}, errNoSpeak
		default:
			return Text{source: document, ssml: true, words: captions.Tidy(words.String())}, nil
		}
	}
}

var errNoSpeak = errors.New("the SSML must be one <speak> element")

// spaceAt returns a space if the element separates words, and otherwise "".
func spaceAt(element xml.Name) string {
	switch element.Local {
	case "p", "s", "break", "paragraph", "sentence":
		return " "
	}
	return ""
}

// mustBeAudible reports whether silence is a failure. It is not for SSML that
// may ask for silence, by having no words or by setting a volume.
func (t Text) mustBeAudible() bool {
	return t.words != "" && (!t.ssml || !strings.Contains(t.source, "volume"))
}

// cues splits the text into captions, at the end of a sentence where possible.
func (t Text) cues() (cues []string) {
	cue := ""
	for word := range strings.FieldsSeq(t.words) {
		length := utf8.RuneCountInString(cue)
		if length > 0 && length+1+utf8.RuneCountInString(word) > cueLength || length > cueLength/2 && strings.ContainsAny(cue[len(cue)-1:], ".!?") {
			cues, cue = append(cues, cue), ""
		}
		cue = strings.TrimPrefix(cue+" "+word, " ")
	}
	if cue != "" {
		cues = append(cues, cue)
	}
	return cues
}
