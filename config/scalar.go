package config

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// A codec converts between a value and what a user types for it.
type codec struct {
	parse  func(string) (reflect.Value, error)
	format func(reflect.Value) string
}

func newCodec[T bool | ~int | ~int64 | Size | PortRange](parse func(string) (T, error), format func(T) string) codec {
	return codec{
		parse: func(s string) (reflect.Value, error) {
			v, err := parse(s)
			return reflect.ValueOf(v), err
		},
		format: func(v reflect.Value) string { return format(v.Interface().(T)) },
	}
}

// codecs covers every scalar type of the schema but strings.
var codecs = map[reflect.Type]codec{
	reflect.TypeFor[bool]():       newCodec(parseBool, strconv.FormatBool),
	reflect.TypeFor[int]():        newCodec(parseInt, strconv.Itoa),
	reflect.TypeFor[Port]():       newCodec(parsePort, formatPort),
	reflect.TypeFor[PortRange]():  newCodec(parsePortRange, formatPortRange),
	reflect.TypeFor[Size]():       newCodec(parseSize, formatSize),
	reflect.TypeFor[slog.Level](): newCodec(parseLevel, formatLevel),
	bitrateType:                   newCodec(parseBitrate, formatBitrate),
	durationType:                  newCodec(parseDuration, formatDuration),
}

var mebibytesCodec = newCodec(parseMebibytes, strconv.Itoa)

func (f field) inMebibytes() bool { return f.tag.Get("unit") == "MiB" }

func (f field) codec() (codec, bool) {
	if f.inMebibytes() {
		return mebibytesCodec, true
	}
	c, ok := codecs[f.typ]
	return c, ok
}

// isPath reports whether text, as a value of f, is the path of a file or a folder.
func (f field) isPath(text string) bool {
	switch f.tag.Get("form") {
	case "path", "folder":
		return true
	case "source":
		return !isURL(text)
	case "command":
		return strings.ContainsAny(text, `/\`)
	}
	return false
}

// parse converts text to f's type, resolving a relative path against dir. Bounds
// are left to check, which also sees values that were set in code.
func (f field) parse(text, dir string) (reflect.Value, error) {
	if !utf8.ValidString(text) {
		return reflect.Value{}, errors.New("is not valid UTF-8")
	}
	if f.tag.Get("oneof") != "" {
		text = strings.ToLower(strings.TrimSpace(text))
		for pair := range strings.FieldsSeq(f.tag.Get("alias")) {
			if spelling, value, _ := strings.Cut(pair, "="); text == spelling {
				text = value
			}
		}
		if err := f.checkChoice(text); err != nil {
			return reflect.Value{}, err
		}
	}
	if c, ok := f.codec(); ok {
		return c.parse(strings.ToLower(strings.TrimSpace(text)))
	}
	switch {
	case strings.EqualFold(text, f.tag.Get("zero")):
		text = ""
	case f.isPath(text):
		text = absolute(text, dir)
	}
	return reflect.ValueOf(text).Convert(f.typ), nil
}

// format is the inverse of parse. It does not hide secrets.
func (f field) format(v reflect.Value) string {
	if c, ok := f.codec(); ok {
		return c.format(v)
	}
	if v.IsZero() {
		return f.tag.Get("zero")
	}
	return v.String()
}

// tagValue parses the named tag, if f has it.
func (f field) tagValue(name, dir string) (reflect.Value, bool) {
	text, ok := f.tag.Lookup(name)
	if !ok {
		return reflect.Value{}, false
	}
	v, err := f.parse(text, dir)
	if err != nil {
		panic(fmt.Sprintf("config: %s tag of %s: %v", name, f.key, err))
	}
	return v, true
}

func (f field) checkChoice(text string) error {
	choices := strings.Fields(f.tag.Get("oneof"))
	if len(choices) == 0 || slices.Contains(choices, text) {
		return nil
	}
	problem := quote(text) + " is not " + either(choices)
	if near, ok := nearest(text, choices); ok {
		problem += "; did you mean " + near + "?"
	}
	return errors.New(problem)
}

// absolute resolves path against dir, or against the working directory if dir is
// "".
func absolute(path, dir string) string {
	if path == "" {
		return ""
	}
	// On Windows, \media and D:media are neither absolute nor relative to dir.
	rooted := filepath.VolumeName(path) != "" || path[0] == '/' || path[0] == filepath.Separator
	if !rooted {
		path = filepath.Join(dir, path)
	}
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}
