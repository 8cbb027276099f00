package asx

import (
	"bytes"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

var declared = regexp.MustCompile(`(?i)(?:encoding\s*=\s*|name\s*=\s*["']?encoding["']?\s+value\s*=\s*)["']?([\w-]+)`)

// decode converts a file to UTF-8. It takes the encoding from a byte order mark, or else
// from the bytes if they are clearly UTF-16 or UTF-8, or else from the file's own
// declaration. The last resort is Windows-1252.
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

// mostlyUTF8 reports whether a file has at least as many valid multi-byte characters as
// invalid bytes. Text in a code page seldom forms a valid one by chance.
func mostlyUTF8(file []byte) bool {
	balance := 0
	for len(file) > 0 {
		r, size := utf8.DecodeRune(file)
		if size > 1 {
			balance++
		} else if r == utf8.RuneError {
			balance--
		}
		file = file[size:]
	}
	return balance >= 0
}
