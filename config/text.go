package config

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const maxFileSize = 1 << 20

// A lineError is an error in a file's text. Line 0 means the file as a whole.
type lineError struct {
	line int
	text string
}

func (e *lineError) Error() string { return e.text }

// readText returns a file's content as UTF-8 with LF line ends.
func readText(name string) (string, error) {
	data, err := readBounded(name)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return "", fmt.Errorf("cannot read the settings file: %w", pathErr.Err)
	}
	if err != nil {
		return "", err
	}
	return decodeText(data)
}

func readBounded(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("the settings file is over the limit of %d MiB", maxFileSize>>20)
	}
	return data, err
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// decodeText decodes UTF-8 or UTF-16. It never guesses a code page, since a
// wrong guess would silently change passwords and point names.
func decodeText(data []byte) (string, error) {
	text := string(data)
	if order := utf16Order(data); order != nil {
		var ok bool
		if text, ok = decodeUTF16(data, order); !ok {
			return "", errors.New("the file is not valid UTF-8 or UTF-16; save it as UTF-8")
		}
	}
	// DOS tools end a file with Ctrl-Z.
	text = strings.TrimSuffix(strings.TrimLeft(text, "\ufeff"), "\x1a")
	text = lineEnds.Replace(text)

	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return "", &lineError{i + 1, "the text is not valid UTF-8; save the file as UTF-8 (in Notepad: Save As, Encoding)"}
		}
		if strings.ContainsFunc(line, func(r rune) bool { return r < ' ' && r != '\t' }) {
			return "", &lineError{i + 1, "the text holds a control character; save the file as plain text in UTF-8"}
		}
	}
	return text, nil
}

// utf16Order returns the byte order if data is UTF-16, and otherwise nil.
// Without a byte order mark it goes by whether zero bytes, which UTF-8 text
// lacks, are at even or odd offsets.
func utf16Order(data []byte) binary.ByteOrder {
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return binary.BigEndian
	case zeros[0]+zeros[1] <= len(data)/16:
		return nil
	case zeros[0] > zeros[1]:
		return binary.BigEndian
	}
	return binary.LittleEndian
}

// decodeUTF16 fails on a truncated unit or an unpaired surrogate, where library
// decoders would substitute U+FFFD.
func decodeUTF16(data []byte, order binary.ByteOrder) (string, bool) {
	if len(data)%2 != 0 {
		return "", false
	}
	var b strings.Builder
	for ; len(data) > 0; data = data[2:] {
		r := rune(order.Uint16(data))
		if utf16.IsSurrogate(r) {
			data = data[2:]
			if len(data) == 0 {
				return "", false
			}
			r = utf16.DecodeRune(r, rune(order.Uint16(data)))
			if r == utf8.RuneError {
				return "", false
			}
		}
		b.WriteRune(r)
	}
	return b.String(), true
}
