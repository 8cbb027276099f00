package config

import (
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
)

// warn records that the value at p is valid but probably not intended. A value
// that points inherit is reported once, in point_defaults.
func (l *loader) warn(p keyPath, format string, args ...any) {
	if in, ok := l.input(p); ok {
		p = in.path
	}
	l.warnings.add(l.origin(p), p, format, args...)
}

// warningLines returns each warning once, up to maxProblems of them.
func (l *loader) warningLines() []string {
	var lines []string
	for _, w := range l.warnings {
		switch line := w.Error(); {
		case slices.Contains(lines, line):
		case len(lines) == maxProblems:
			return append(lines, "and more warnings, not shown")
		default:
			lines = append(lines, line)
		}
	}
	return lines
}

// review warns of suspect settings, without looking at the file system. c must
// be valid.
func (l *loader) review(c *Config) {
	l.reviewTyping(c)
	if !c.AutoPoints && len(c.Points) == 0 {
		l.warn(keyPath{"auto_points"}, "is false and no point is listed, so every push is refused")
	}
	for _, p := range c.pointsInUse() {
		l.reviewRetention(p)
	}
	builtIn := pointField.defaultValue(l.dir).Interface().(Point)
	for _, name := range c.pointNames() {
		l.reviewPointName(name)
		l.reviewEffect(c, name, builtIn)
	}
	records := func(p placedPoint) bool { return p.Record.Dir != "" }
	if c.PointDefaults.Record != builtIn.Record && !slices.ContainsFunc(c.allPoints(), records) {
		l.warn(keyPath{defaultsKey, "record"}, "has no effect without record.dir, so nothing is recorded")
	}
	l.reviewUserPoints(c)
	l.reviewModel(keyPath{"speech", "recognizer"}, c.Speech.Recognizer.Engine, c.Speech.Recognizer.URL, c.Speech.Recognizer.Model, "whisper-1")
	l.reviewModel(keyPath{"speech", "synthesizer"}, c.Speech.Synthesizer.Engine, c.Speech.Synthesizer.URL, c.Speech.Synthesizer.Model, "tts-1")
}

func (c *Config) pointNames() []string { return slices.Sorted(maps.Keys(c.Points)) }

// A placedPoint is the settings of a point, with their key path.
type placedPoint struct {
	Point
	at keyPath
}

// allPoints returns point_defaults, and then the listed points.
func (c *Config) allPoints() []placedPoint {
	all := []placedPoint{{c.PointDefaults, keyPath{defaultsKey}}}
	for _, name := range c.pointNames() {
		all = append(all, placedPoint{c.Points[name], keyPath{pointsKey, name}})
	}
	return all
}

// pointsInUse is allPoints, but includes point_defaults only if a push can
// create a point from them.
func (c *Config) pointsInUse() []placedPoint {
	if c.AutoPoints {
		return c.allPoints()
	}
	return c.allPoints()[1:]
}

// reviewPointName warns of a point's key that was indented too little, and so
// became a point.
func (l *loader) reviewPointName(name string) {
	at := keyPath{pointsKey, name}
	in, inFile := l.input(at)
	if _, isKey := pointField.child(name); isKey && inFile && !in.quoted {
		l.warn(at, "makes a point named %s; if it is a setting of the point above, indent it further, and if it is a point, put its name in quotes", quote(name))
	}
}

// reviewUserPoints warns of names under a user's points that match no point.
// With auto_points, it warns only of what looks like a typo for a listed name.
func (l *loader) reviewUserPoints(c *Config) {
	names := c.pointNames()
	listed := map[string]bool{}
	for _, name := range names {
		listed[foldPointName(name)] = true
	}
	for i, u := range c.Users {
		for j, name := range u.Points {
			if listed[foldPointName(name)] || len(l.warnings) > maxProblems {
				continue
			}
			at := keyPath{"users"}.item(i).with("points").item(j)
			near, alike := nearest(name, names)
			switch {
			case strings.ContainsAny(name, "*,"):
				l.warn(at, "%s names no listed point; list each name whole, as in [hall, radio], or leave the key out for every point", quote(name))
			case alike && len(names) > 0:
				l.warn(at, "%s names no listed point; did you mean %s?", quote(name), quote(near))
			case !c.AutoPoints:
				l.warn(at, "%s names no listed point, so it gives no right until an encoder creates that point from a template", quote(name))
			}
		}
	}
}

// foldPointName returns the form in which a valid name is compared.
func foldPointName(name string) string {
	clean, _ := bridge.CleanName(name)
	return bridge.FoldName(clean)
}

// reviewModel warns of an HTTP speech engine with no model, which OpenAI's
// routes require. whisper.cpp's own route needs none.
func (l *loader) reviewModel(at keyPath, engine SpeechEngine, endpoint, model, example string) {
	if endpoint == "" || model != "" || engine != SpeechAuto && engine != SpeechHTTP {
		return
	}
	if u, err := url.Parse(endpoint); err == nil && strings.HasSuffix(u.Path, "/inference") {
		return
	}
	l.warnings.add(l.origin(at.with("url")), at.with("model"), "is not set, and most servers refuse a request without it; name one of the server's models, such as %s", example)
}

// describe names the point in a message about another one.
func (p placedPoint) describe() string {
	if name, _, ok := p.at.inPoint(); ok {
		return "point " + quote(name)
	}
	return "the points that a push makes"
}
