package ssml

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/xmltree"
)

const (
	maxBreak = time.Minute
	maxName  = 256
)

// URIError reports an <audio> element that has no fallback text.
type URIError struct{ URI string }

func (e *URIError) Error() string { return fmt.Sprintf("%.200q is not fetched", e.URI) }

// AddMarkup adds an SSML document. It also takes the draft's element names, which
// RFC 4463 uses.
func (s *Script) AddMarkup(document []byte) error {
	root, err := xmltree.Parse(document, "speak")
	if err != nil {
		return err
	}
	if err := s.element(root, Style{Speed: 1, Gain: 1}); err != nil {
		return err
	}
	s.endParagraph()
	return s.check()
}

func (s *Script) element(n *xmltree.Node, style Style) (err error) {
	style.Language = cmp.Or(n.Attr("lang"), style.Language)
	if len(style.Language) > maxName || len(n.Attr("name")) > maxName {
		return fmt.Errorf("a name in <%.40s> is over %d bytes", n.Name, maxName)
	}
	switch n.Name {
	case "":
		s.write(n.Text, style)
	case "speak", "lang", "say-as", "token", "w":
	case "meta", "metadata", "desc":
		return nil
	case "p", "paragraph":
		s.endParagraph()
		defer s.endParagraph()
	case "s", "sentence":
		end := func() { s.flush(); s.endSentence() }
		end()
		defer end()
	case "sub":
		if alias := n.Attr("alias"); alias != "" {
			s.write(alias, style)
			return nil
		}
	case "break":
		err = s.pause(n)
	case "mark":
		name := strings.Join(strings.Fields(n.Attr("name")), " ")
		if name == "" {
			return fmt.Errorf("a <%s> has no name", n.Name)
		}
		s.flush()
		s.add(Segment{Mark: name})
	case "audio":
		if !slices.ContainsFunc(n.Children, func(c *xmltree.Node) bool { return c.Name != "desc" && len(c.Words()) > 0 }) {
			return &URIError{n.Attr("src")}
		}
	case "voice":
		style.Voice = cmp.Or(n.Attr("name"), style.Voice)
		s.ignore(n, "gender", "age", "variant", "category")
	case "prosody":
		s.ignore(n, "pitch", "contour", "range", "duration")
		style, err = prosody(n, style)
	default:
		s.Ignored = true
	}
	for _, child := range n.Children {
		if err == nil {
			err = s.element(child, style)
		}
	}
	return err
}

func (s *Script) ignore(n *xmltree.Node, attrs ...string) {
	s.Ignored = s.Ignored || slices.ContainsFunc(attrs, func(name string) bool { return n.Attr(name) != "" })
}

var breakMilliseconds = map[string]time.Duration{
	"none": 0, "x-weak": 100, "weak": 200, "small": 200, "": 400, "medium": 400, "strong": 700, "large": 700, "x-strong": 1200,
}

func (s *Script) pause(n *xmltree.Node) error {
	length, ok := breakMilliseconds[cmp.Or(n.Attr("strength"), n.Attr("size"))]
	length *= time.Millisecond
	if value := n.Attr("time"); value != "" {
		var err error
		length, err = time.ParseDuration(value)
		ok = err == nil && length >= 0 && length <= maxBreak
	}
	if !ok {
		return fmt.Errorf("a <break> needs a known strength, or a time of up to %v", maxBreak)
	}
	if length > 0 {
		s.flush()
		s.add(Segment{Pause: length})
	}
	return nil
}

func prosody(n *xmltree.Node, style Style) (Style, error) {
	speed, ok := ParseSpeed(cmp.Or(n.Attr("rate"), "default"))
	if !ok {
		return style, fmt.Errorf("%.40q is not a rate", n.Attr("rate"))
	}
	gain, ok := ParseGain(cmp.Or(n.Attr("volume"), "default"))
	if !ok {
		return style, fmt.Errorf("%.40q is not a volume", n.Attr("volume"))
	}
	style.Speed *= speed
	style.Gain *= gain
	return style, nil
}
