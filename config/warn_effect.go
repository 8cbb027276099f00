package config

import (
	"reflect"
	"slices"
	"strings"
)

// ineffectiveKeys lists the keys that have no effect on each kind of point. The
// first entry that names a key, or a section above it, gives the reason.
var ineffectiveKeys = []struct {
	applies func(Point) bool
	keys    string
	reason  string
}{
	{
		func(p Point) bool { return p.Directory != "" },
		"linger connect renditions plugins captions announcements record hls",
		"on a point with a directory, which takes only transcode",
	},
	{func(p Point) bool { return p.Directory != "" }, "transcode.windows_media", "on a point with a directory, whose files go to Windows Media players as they are"},
	{
		func(p Point) bool { return p.Redirect != "" && len(p.Fallback) == 0 },
		"linger transcode renditions plugins captions announcements forward record hls",
		"on a point with a redirect, whose stream goes to the other server",
	},
	{
		func(p Point) bool { return len(p.Source)+len(p.Fallback) == 0 },
		"connect",
		"without a source or a fallback; to transcode only for players, set transcode.when",
	},
	{func(p Point) bool { return p.Transcode.When == WhenNever }, "transcode.video transcode.audio renditions hls", "with transcode.when: never"},
	{func(p Point) bool { return p.Captions.Server == "" }, "captions.grammar", "without captions.server"},
	{func(p Point) bool { return p.Announcements.Server == "" }, "announcements", "without announcements.server"},
	{func(p Point) bool { return p.Record.Dir == "" }, "record", "without record.dir, so nothing is recorded"},
}

// reviewEffect warns of a point's settings that have no effect there. It skips
// those that only repeat a default, since Dump writes every key.
func (l *loader) reviewEffect(c *Config, name string, builtIn Point) {
	p, at := c.Points[name], keyPath{pointsKey, name}
	inherited, defaults := pointField.leaves(reflect.ValueOf(c.PointDefaults)), pointField.leaves(reflect.ValueOf(builtIn))
	var own []keyPath
	for i, leaf := range pointField.leaves(reflect.ValueOf(p)) {
		if !same(leaf.value, inherited[i].value) && !same(leaf.value, defaults[i].value) {
			own = append(own, leaf.path)
		}
	}
	for _, kind := range ineffectiveKeys {
		if !kind.applies(p) {
			continue
		}
		for dotted := range strings.FieldsSeq(kind.keys) {
			key := keyPath(strings.Split(dotted, "."))
			under := func(leaf keyPath) bool { return sharedPrefix(leaf, key) == len(key) }
			first := slices.IndexFunc(own, under)
			if first < 0 {
				continue
			}
			// A flag or a variable sets a single value, so report that value
			// rather than its section.
			if in, ok := l.input(at.with(key...)); !ok || in.path[0] == defaultsKey {
				key = own[first]
			}
			l.warn(at.with(key...), "has no effect %s", kind.reason)
			own = slices.DeleteFunc(own, under)
		}
	}
}

// A leaf is a scalar or a whole list, with its path under a section.
type leaf struct {
	path  keyPath
	value reflect.Value
}

// leaves lists the leaves of section f, whose value is v, at any depth.
func (f field) leaves(v reflect.Value) []leaf {
	var all []leaf
	for _, c := range f.children() {
		if c.shape() != section {
			all = append(all, leaf{keyPath{c.key}, v.Field(c.index)})
			continue
		}
		for _, below := range c.leaves(v.Field(c.index)) {
			all = append(all, leaf{keyPath{c.key}.with(below.path...), below.value})
		}
	}
	return all
}

func same(a, b reflect.Value) bool { return reflect.DeepEqual(a.Interface(), b.Interface()) }
