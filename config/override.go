package config

import (
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/wmbridge/wmbridge/bridge"
)

const variablePrefix = "WMBRIDGE_"

// commandVariables are read by the commands, and are not settings: the settings
// file's name, and the passwords of clients.
var commandVariables = []string{
	"WMBRIDGE_CONFIG", "WMBRIDGE_PUSH_PASSWORD", "WMBRIDGE_PROXY_PASSWORD", "WMBRIDGE_ADMIN_PASSWORD", "WMBRIDGE_CAPTIONS_PASSWORD",
}

// readVariables adds the environment's layer. An empty variable counts as unset,
// as on Windows.
func (l *loader) readVariables(env []string) {
	into := l.addLayer()
	var names []string
	var byName map[string][]key
	for _, pair := range env {
		typed, value, _ := strings.Cut(pair, "=")
		name := strings.ToUpper(typed)
		if !strings.HasPrefix(name, variablePrefix) || slices.Contains(commandVariables, name) || value == "" {
			continue
		}
		if byName == nil {
			names, byName = l.variables()
		}
		switch keys := byName[name]; len(keys) {
		case 0:
			near := suggestName(name, variablePrefix, "_", names)
			hint := ""
			if strings.HasPrefix(name, variableName(keyPath{pointsKey})+"_") {
				hint = " (only a listed point has variables)"
			}
			l.warnings.add("", nil, "%s is not a setting and is ignored%s; the nearest is %s", typed, hint, near)
		case 1:
			l.override(into, typed, keys[0], value)
		default:
			l.problems.add(typed, nil, "could be %s or %s; use the file or --set", keys[0].path, keys[1].path)
		}
	}
}

// variables returns every variable, in the schema's order, and the keys that each could mean.
func (l *loader) variables() (names []string, byName map[string][]key) {
	byName = map[string][]key{}
	for _, k := range configField.settable(l.pointNames()) {
		name := variableName(k.path)
		byName[name] = append(byName[name], k)
		names = append(names, name)
	}
	return names, byName
}

func variableName(p keyPath) string {
	return variablePrefix + strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) {
			return unicode.ToUpper(r)
		}
		return '_'
	}, strings.Join(p, "_"))
}

func (l *loader) readFlags(flags []Override) {
	listed := len(l.pointNames()) > 0
	into := l.addLayer()
	for _, o := range flags {
		k, ok := l.flagKey(o)
		if !ok {
			continue
		}
		if name, _, ok := k.path.inPoint(); ok && listed && !slices.Contains(l.pointNames(), name) {
			l.warnings.add("", nil, "%s adds point %s, which the file does not list", o.Origin, quote(name))
		}
		l.override(into, o.Origin, k, o.Value)
	}
}

// flagKey resolves a dotted key. A point's name may hold dots too, so the key
// within the point is matched from the end.
func (l *loader) flagKey(o Override) (key, bool) {
	for _, k := range configField.settable(nil) {
		if strings.Join(k.path, ".") == o.Key {
			return k, true
		}
	}
	rest, inPoint := strings.CutPrefix(o.Key, pointsKey+".")
	for _, k := range pointField.settable(nil) {
		typed, ok := strings.CutSuffix(rest, "."+strings.Join(k.path, "."))
		if !inPoint || !ok {
			continue
		}
		name, err := bridge.CleanName(typed)
		if err != nil {
			l.problems.add(o.Origin, keyPath{pointsKey}, "%v", err)
			return key{}, false
		}
		k.path = keyPath{pointsKey, l.listedName(name)}.with(k.path...)
		return k, true
	}
	l.problems.add(o.Origin, keyPath{o.Key}, "unknown key; %s", l.suggestFlagKey(o.Key))
	return key{}, false
}

// listedName returns the spelling under which a point is already listed, or else
// name.
func (l *loader) listedName(name string) string {
	for _, listed := range l.pointNames() {
		if bridge.FoldName(listed) == bridge.FoldName(name) {
			return listed
		}
	}
	return name
}

func (l *loader) suggestFlagKey(typed string) string {
	segments := strings.Split(typed, ".")
	if f, ok := configField.child(segments[0]); ok && f.shape() == list {
		return f.key + " is set as a whole, as a YAML list"
	}
	points := l.pointNames()
	if len(segments) > 1 && segments[0] == pointsKey {
		points = append(points, segments[1])
	}
	// A known key under the right section was probably given at the wrong depth.
	var all, misplaced []string
	for _, k := range configField.settable(points) {
		name := strings.Join(k.path, ".")
		all = append(all, name)
		if k.key == segments[len(segments)-1] && strings.HasPrefix(name, strings.TrimSuffix(typed, k.key)) {
			misplaced = append(misplaced, name)
		}
	}
	if misplaced != nil {
		all = misplaced
	}
	return "did you mean " + suggestName(typed, "", ".", all) + "?"
}

// override sets k from a flag or variable. A scalar is taken as typed, and a list as YAML.
func (l *loader) override(into *layer, origin string, k key, text string) {
	if k.tag.Get("from") == "file" {
		l.problems.add(origin, k.path, "counts only in the settings file, not from a flag or variable")
		return
	}
	node := &yaml.Node{Kind: yaml.ScalarNode, Tag: stringTag, Value: text}
	if k.shape() == list {
		var err error
		if node, err = parseDocument(text); err != nil {
			l.problems.add(origin, k.path, "%v", err)
			return
		}
	}
	r := reader{layer: into, origin: func(int) string { return origin }, problems: &l.problems}
	if v := r.value(node, k.field, k.path); v != nil {
		into.set(k.path, v)
	}
}
