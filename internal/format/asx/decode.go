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
