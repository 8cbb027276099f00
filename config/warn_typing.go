package config

import (
	"reflect"
	"regexp"
	"runtime"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

const curlyAdvice = "is in curly quotes, which count as part of it; type straight 'single quotes' in their place"

var (
	// curlyQuoted matches text in a word processor's quotes. One of the pair may
	// still be straight.
	curlyQuoted = regexp.MustCompile(`^[“”„‘’‚«»].*[“”‘’«»"']$|^["'].*[“”‘’]$`)
	// invisibleEnd matches a no-break or zero-width space at either end, which
	// pasted text often has.
	invisibleEnd = regexp.MustCompile(`^[\x{a0}\x{200b}\x{202f}\x{2060}\x{feff}]|[\x{a0}\x{200b}\x{202f}\x{2060}\x{feff}]$`)
	windowsPath  = regexp.MustCompile(`^[A-Za-z]:(?:/|$)|\\`)
)

// reviewTyping warns of text that was parsed differently from how its author
// would expect. It quotes none of that text, which may be a password.
func (l *loader) reviewTyping(c *Config) {
	configField.eachScalar(reflect.ValueOf(*c), nil, func(f field, p keyPath) {
		if f.typ.Kind() != reflect.String {
			return
		}
		in, ok := l.input(p)
		if !ok {
			return
		}
		secret := f.typ == secretType
		switch {
		case secret && in.text == hidden && p[0] == "speech":
			l.warn(p, "a token under speech is the placeholder that check prints; set a real one")
		case secret && in.text == hidden:
			l.warn(p, "is the placeholder that check prints; set a real one")
		case !in.quoted && curlyQuoted.MatchString(in.text):
			l.warn(p, curlyAdvice)
		case secret && in.cutOff != "":
			l.warn(p, `is cut short at " #", which starts a comment; put it in 'single quotes', or a space after the # of a comment`)
		case !in.quoted && invisibleEnd.MatchString(in.text):
			l.warn(p, "starts or ends with an invisible character, which counts as part of it; type it again")
		case f.isPath(in.text) && notAPathHere(in.text) != "":
			l.warn(p, "%s", notAPathHere(in.text))
		case f.tag.Get("form") == "mrcp" && safeurl.Split(in.text).HasLogin:
			l.warn(p, "holds a login, and MRCP has none, so it will not connect; leave the login out")
		}
	})
}

// notAPathHere returns why typed is not the intended path on this operating
// system, or "".
func notAPathHere(typed string) string {
	switch {
	case isURL(typed):
		return "is a URL, and is taken for the name of a local file or folder; mount a share, and give the path where it is mounted"
	case runtime.GOOS != "windows" && windowsPath.MatchString(typed):
		return "is a Windows path, which this system takes for one odd name; write it with forward slashes and no drive, as in /srv/media, and mount a share first"
	case strings.HasPrefix(typed, "~/"):
		return "starts with ~, which only a shell takes for the home folder; write the whole path"
	}
	return ""
}

// eachScalar calls visit for each scalar under f, whose value is v and whose place is p.
func (f field) eachScalar(v reflect.Value, p keyPath, visit func(field, keyPath)) {
	switch f.shape() {
	case scalar:
		visit(f, p)
	case section:
		for _, c := range f.children() {
			c.eachScalar(v.Field(c.index), p.with(c.key), visit)
		}
	case named, files:
		for _, name := range sortedKeys(v) {
			f.elem().eachScalar(v.MapIndex(name), p.with(name.String()), visit)
		}
	case list:
		for i := range v.Len() {
			f.elem().eachScalar(v.Index(i), p.item(i), visit)
		}
	case free:
	}
}
