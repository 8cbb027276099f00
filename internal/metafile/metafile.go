// Package metafile reads the small files that point a player at a stream: ASX, and
// the older [Reference] and "ASF url" forms.
//
// ASX only looks like XML. Real files have any letter case, bare ampersands, unquoted
// values and elements that are never closed, so they are scanned rather than parsed.
package metafile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

// MaxReferences bounds those of one file.
const MaxReferences = 200

// ErrUnknown is for a file that is none of these.
var ErrUnknown = errors.New("it is neither a stream nor an ASX or [Reference] file")

// Entry is one item to play, as references to try in turn. They are as the file has
// them, and may be relative, or name a local file.
type Entry []string

var (
	asxStart  = regexp.MustCompile(`(?i)<\s*asx\b`)
	comment   = regexp.MustCompile(`(?s)<!--.*?-->`)
	element   = regexp.MustCompile(`(?is)<\s*(/?)\s*(entryref|entry|ref|event)\b([^<>]*)`)
	href      = regexp.MustCompile(`(?is)\bhref\s*=\s*(?:["“”]([^"“”]*)|'([^']*)|(\S+))`)
	entity    = regexp.MustCompile(`(?i)&(amp|quot|apos|lt|gt|#\d{1,7}|#x[\da-f]{1,6});`)
	reference = regexp.MustCompile(`(?im)^\s*(?:ref\d+\s*=|asf )[ \t]*(\S[^\n]*)`)
	iniStart  = regexp.MustCompile(`(?i)^(?:\s*[;#][^\n]*\n)*\s*(\[reference\]|asf )`)
	remark    = regexp.MustCompile(`[ \t][;#].*`)
	declared  = regexp.MustCompile(`(?i)(?:encoding\s*=\s*|name\s*=\s*["']?encoding["']?\s+value\s*=\s*)["']?([\w-]+)`)
)

// Parse returns a file's entries, of which there is at least one.
func Parse(file []byte) (entries []Entry, err error) {
	switch text := strings.ReplaceAll(decode(file), "\r", "\n"); {
	case iniStart.MatchString(text):
		var e Entry
		for _, m := range reference.FindAllStringSubmatch(text, MaxReferences+1) {
			e = append(e, strings.Trim(remark.ReplaceAllString(m[1], ""), "\" \t\x00\x1a"))
		}
		entries = []Entry{e}
	case asxStart.MatchString(text):
		entries = scanASX(comment.ReplaceAllString(text, ""))
	default:
		return nil, ErrUnknown
	}
	count := 0
	for _, e := range entries {
		count += len(e)
	}
	switch {
	case count == 0:
		return nil, errors.New("the playlist names nothing to play")
	case count > MaxReferences:
		return nil, fmt.Errorf("the playlist has more than %d references", MaxReferences)
	}
	return entries, nil
}

func scanASX(text string) (entries []Entry) {
	open, inEvent := false, false // open: a further REF is an alternative
	for _, m := range element.FindAllStringSubmatch(text, -1) {
		closing, name, target := m[1] != "", strings.ToLower(m[2]), target(m[3])
		switch {
		case name == "event": // played only when the stream asks for it
			inEvent = !closing && !strings.HasSuffix(m[3], "/")
		case name == "entry":
			open = false
		case inEvent || closing || target == "":
		case name == "ref" && open:
			entries[len(entries)-1] = append(entries[len(entries)-1], target)
		default:
			entries, open = append(entries, Entry{target}), name == "ref"
		}
	}
	return entries
}

func target(attributes string) string {
	m := href.FindStringSubmatch(strings.TrimSuffix(attributes, "/"))
	if m == nil {
		return ""
	}
	// Not html.UnescapeString, which would take the "&copy" of "?a=1&copy=2" too.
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

// decode goes by a byte order mark, then by what the bytes can be, then by what the
// file declares, and last takes the code page of western Windows.
func decode(file []byte) string {
	var e encoding.Encoding = charmap.Windows1252
	switch {
	case len(file) < 2:
	case bytes.HasPrefix(file, []byte("\xFF\xFE")), file[0] != 0 && file[1] == 0:
		e = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(file, []byte("\xFE\xFF")), file[0] == 0:
		e = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case bytes.HasPrefix(file, []byte("\uFEFF")), utf8.Valid(file):
		e = unicode.UTF8BOM
	default:
		if mostlyUTF8(file) {
			e = unicode.UTF8
		}
		if m := declared.FindSubmatch(file); m != nil && !bytes.HasPrefix(bytes.ToLower(m[1]), []byte("utf")) {
			if named, err := htmlindex.Get(string(m[1])); err == nil {
				e = named
			}
		}
	}
	text, _ := e.NewDecoder().Bytes(file) // these decoders replace what is invalid
	return string(text)
}

// mostlyUTF8 reports whether a file has as many characters of several bytes as it has
// stray bytes. Text in a code page seldom makes one by chance.
func mostlyUTF8(file []byte) bool {
	lead := 0
	for len(file) > 0 {
		r, size := utf8.DecodeRune(file)
		if size > 1 {
			lead++
		} else if r == utf8.RuneError {
			lead--
		}
		file = file[size:]
	}
	return lead >= 0
}
