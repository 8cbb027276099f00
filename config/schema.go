package config

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// A field is one key of the schema, which is Config's struct tags. Reading,
// defaults, checks, suggestions and Dump all follow them:
//
//	koanf     the key; "-" for what is not a setting
//	default   the value when none is given, as a user would type it
//	zero      a word that stands for the empty string
//	oneof     the allowed values, which match in any letter case
//	alias     other spellings of those, as spelling=value
//	min, max  bounds, as a user would type them
//	unit      "MiB" makes a number a size, which may be typed with any unit
//	required  the string or list must not be empty
//	form      a named rule from forms; "path", "folder" and "command" are also made absolute,
//	          and "folder" is any path that may be empty
//	literal   an unquoted null is refused, since it may have been meant as text
//	from      "file" refuses the key from flags and variables
//	inherit   "false" refuses the key in point_defaults
//
// A list's items, and a map's values, have the tags of their field.
type field struct {
	key   string
	index int
	typ   reflect.Type
	tag   reflect.StructTag
}

const (
	pointsKey   = "points"
	defaultsKey = "point_defaults"
	// anyName stands for a point's name where none is known.
	anyName = "NAME"
)

var (
	configField = field{typ: reflect.TypeFor[Config]()}
	pointField  = field{typ: reflect.TypeFor[Point]()}
	secretType  = reflect.TypeFor[Secret]()
)

type shape int

const (
	scalar  shape = iota // one value
	section              // fixed keys
	list                 // items in order
	named                // names that the user chooses
	free                 // whatever a plugin wants
	files                // paths, by names that a plugin chooses
)

func (f field) shape() shape {
	if _, ok := codecs[f.typ]; ok {
		return scalar
	}
	switch f.typ {
	case reflect.TypeFor[PluginConfig]():
		return free
	case reflect.TypeFor[PluginFiles]():
		return files
	}
	switch f.typ.Kind() {
	case reflect.Struct:
		return section
	case reflect.Slice:
		return list
	case reflect.Map:
		return named
	default:
		return scalar
	}
}

func (f field) elem() field {
	f.typ = f.typ.Elem()
	return f
}

func (f field) children() []field {
	var fields []field
	for i := range f.typ.NumField() {
		sf := f.typ.Field(i)
		if key := sf.Tag.Get("koanf"); key != "-" {
			fields = append(fields, field{key, i, sf.Type, sf.Tag})
		}
	}
	return fields
}

func (f field) child(key string) (field, bool) {
	for _, c := range f.children() {
		if c.key == key {
			return c, true
		}
	}
	return field{}, false
}

// allowedAt reports whether f may have a value at p.
func (f field) allowedAt(p keyPath) bool {
	return f.tag.Get("inherit") != "false" || p[0] != defaultsKey
}

// A key is a field at its place in the settings.
type key struct {
	path keyPath
	field
}

// keys lists every key under f, which is at p. names are the points to list keys
// for.
func (f field) keys(p keyPath, names []string) []key {
	var all []key
	switch f.shape() {
	case section:
		for _, c := range f.children() {
			at := p.with(c.key)
			all = append(append(all, key{at, c}), c.keys(at, names)...)
		}
	case named:
		for _, name := range names {
			all = append(all, f.elem().keys(p.with(name), names)...)
		}
	case list:
		all = f.elem().keys(p.item(0), names)
	case scalar, free, files:
	}
	return all
}

// settable lists the keys under f that a flag or variable can set: scalars,
// and lists as a whole.
func (f field) settable(names []string) []key {
	return slices.DeleteFunc(f.keys(nil, names), func(k key) bool {
		return k.shape() == section || k.shape() == named || slices.ContainsFunc(k.path, isItem)
	})
}

// A keyPath leads from the top of the settings to one key.
type keyPath []string

const (
	// delimiter joins segments. It and itemMark are control characters, which
	// no point name holds.
	delimiter = "\x00"
	itemMark  = "\x01"
)

func (p keyPath) with(segments ...string) keyPath { return slices.Concat(p, segments) }

func (p keyPath) item(i int) keyPath { return p.with(itemMark + strconv.Itoa(i)) }

func isItem(segment string) bool { return strings.HasPrefix(segment, itemMark) }

func (p keyPath) id() string { return strings.Join(p, delimiter) }

// inPoint splits points.NAME.REST into NAME and REST.
func (p keyPath) inPoint() (name string, rest keyPath, ok bool) {
	if len(p) < 2 || p[0] != pointsKey {
		return "", nil, false
	}
	return p[1], p[2:], true
}

// String returns the form for messages, such as users[0].name.
func (p keyPath) String() string {
	var b strings.Builder
	for i, segment := range p {
		if index, ok := strings.CutPrefix(segment, itemMark); ok && i > 0 && digits.MatchString(index) {
			b.WriteString("[" + index + "]")
			continue
		}
		if i > 0 {
			b.WriteByte('.')
		}
		if q := quote(segment); segment == "" || q != `"`+segment+`"` {
			segment = q
		}
		b.WriteString(segment)
	}
	return b.String()
}
