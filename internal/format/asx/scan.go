package asx

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// ASX only looks like XML. Real files have any letter case, bare ampersands, unquoted
// values and elements that are never closed, so they are scanned rather than parsed.

var (
	asxStart = regexp.MustCompile(`(?i)<\s*asx\b`)
	comment  = regexp.MustCompile(`(?s)<!--.*?-->`)
	element  = regexp.MustCompile(`(?is)<\s*(/?)\s*(entryref|entry|ref|event|base|repeat|starttime|duration)\b([^<>]*)`)
	entity   = regexp.MustCompile(`(?i)&(amp|quot|apos|lt|gt|#\d{1,7}|#x[\da-f]{1,6});`)
	// clockTime is [[hours:]minutes:]seconds[.fraction].
	clockTime = regexp.MustCompile(`^(?:(?:(\d{1,4}):)?(\d{1,6}):)?(\d{1,7}(?:[.,]\d*)?)$`)

	href, value, count = attribute("href"), attribute("value"), attribute("count")
)

// tag is a start tag or an end tag.
type tag struct {
	name, attributes string
	closes           bool // it is an end tag
}

func (t tag) isEmpty() bool { return strings.HasSuffix(t.attributes, "/") }

// asxScanner builds a playlist from tags.
type asxScanner struct {
	list    Playlist
	base    string // the BASE of the whole file
	inEvent bool
	// repeats counts the REPEAT elements so far, of which only the first is valid.
	repeats  int
	inRepeat bool

	inEntry bool
	entry   Entry     // the alternatives so far
	shared  Reference // the BASE, STARTTIME and DURATION that apply to all the alternatives
	inRef   bool      // the last alternative's REF is still open
}

func scanASX(text string) (Playlist, error) {
	var s asxScanner
	for _, m := range element.FindAllStringSubmatch(comment.ReplaceAllString(text, ""), -1) {
		if err := s.take(tag{name: strings.ToLower(m[2]), attributes: strings.TrimSpace(m[3]), closes: m[1] != ""}); err != nil {
			return Playlist{}, err
		}
	}
	s.endRepeat()
	for _, entry := range s.list.Entries {
		for i := range entry {
			entry[i].Base = cmp.Or(entry[i].Base, s.base)
		}
	}
	return s.list, nil
}

func (s *asxScanner) take(t tag) (err error) {
	switch {
	case t.name == "event": // played only when the stream asks for it
		s.inEvent = !t.closes && !t.isEmpty()
	case s.inEvent:
	case t.name == "entry":
		s.endEntry()
		s.inEntry = !t.closes
	case t.name == "repeat" && t.closes:
		s.endRepeat()
	case t.name == "repeat":
		err = s.beginRepeat(t)
	case t.name == "ref":
		url := t.get(href)
		s.inRef = url != "" && !t.isEmpty()
		if url != "" {
			s.entry = append(s.entry, Reference{URL: url})
		}
	case t.closes:
	case t.name == "entryref" && t.get(href) != "":
		s.endEntry()
		s.list.Entries = append(s.list.Entries, Entry{{URL: t.get(href)}})
	case t.name == "base" && s.inEntry:
		s.shared.Base = t.get(href)
	case t.name == "base":
		s.base = t.get(href)
	case t.name == "starttime":
		s.timed().Start, err = t.time()
	case t.name == "duration":
		s.timed().Duration, err = t.time()
	}
	return err
}

// timed returns what a STARTTIME or a DURATION is for: the open REF, or else the entry.
func (s *asxScanner) timed() *Reference {
	if s.inRef {
		return &s.entry[len(s.entry)-1]
	}
	return &s.shared
}

func (s *asxScanner) endEntry() {
	for i, r := range s.entry {
		s.entry[i] = Reference{URL: r.URL, Base: s.shared.Base, Start: cmp.Or(r.Start, s.shared.Start), Duration: cmp.Or(r.Duration, s.shared.Duration)}
	}
	if len(s.entry) > 0 {
		s.list.Entries = append(s.list.Entries, s.entry)
	}
	s.entry, s.shared, s.inEntry, s.inRef = nil, Reference{}, false, false
}

func (s *asxScanner) beginRepeat(t tag) error {
	s.endEntry()
	s.repeats++
	if s.repeats > 1 || t.isEmpty() {
		return nil
	}
	s.inRepeat, s.list.Repeat = true, Repeat{From: len(s.list.Entries), Count: Forever}
	if text := t.get(count); text != "" {
		n, err := strconv.ParseInt(text, 10, 32)
		if err != nil || n < Forever {
			return fmt.Errorf("the playlist's REPEAT has the COUNT %.20q, which is no whole number", text)
		}
		s.list.Repeat.Count = int(n)
	}
	return nil
}

func (s *asxScanner) endRepeat() {
	s.endEntry()
	if s.inRepeat {
		s.inRepeat, s.list.Repeat.To = false, len(s.list.Entries)
	}
}

func (t tag) time() (time.Duration, error) {
	text := t.get(value)
	m := clockTime.FindStringSubmatch(cmp.Or(text, "0"))
	if m == nil {
		return 0, fmt.Errorf("the playlist's %s is %.20q, and must be a time such as 00:01:30.5", strings.ToUpper(t.name), text)
	}
	return time.ParseDuration("0" + m[1] + "h0" + m[2] + "m" + strings.Replace(m[3], ",", ".", 1) + "s")
}

// attribute returns the pattern of an attribute, whose value has any quotes or none.
func attribute(name string) *regexp.Regexp {
	return regexp.MustCompile(`(?is)\b` + name + `\s*=\s*(?:["“”]([^"“”]*)|'([^']*)|(\S+))`)
}

// get returns the value of an attribute, or "".
func (t tag) get(attribute *regexp.Regexp) string {
	m := attribute.FindStringSubmatch(strings.TrimSuffix(t.attributes, "/"))
	if m == nil {
		return ""
	}
	// html.UnescapeString would also replace the "&copy" in "?a=1&copy=2".
	return entity.ReplaceAllStringFunc(strings.TrimSpace(m[1]+m[2]+m[3]), func(e string) string {
		name := strings.ToLower(e[1 : len(e)-1])
		if digits, ok := strings.CutPrefix(name, "#"); ok {
			base := 10
			if digits, ok = strings.CutPrefix(digits, "x"); ok {
				base = 16
			}
			code, _ := strconv.ParseInt(digits, base, 32) // the pattern admits only numbers
			return string(rune(code))
		}
		return map[string]string{"amp": "&", "quot": `"`, "apos": "'", "lt": "<", "gt": ">"}[name]
	})
}
