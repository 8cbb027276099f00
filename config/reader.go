package config

import (
	"errors"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/wmbridge/wmbridge/bridge"
)

// A reader fills one layer from nodes, by the schema. It goes on after a
// problem, so that all are reported at once.
type reader struct {
	*layer
	dir      string                // that relative paths start from
	origin   func(line int) string // for messages
	problems *problems
	visits   int
}

func (r *reader) fail(n *yaml.Node, p keyPath, format string, args ...any) {
	r.problems.add(r.origin(n.Line), p, format, args...)
}

// value converts n to f's type; nil means not given, or wrong. A value of the
// wrong shape is never shown, since it may be a misplaced password.
func (r *reader) value(n *yaml.Node, f field, p keyPath) any {
	n = follow(n)
	if !r.visit(n) {
		return nil
	}
	switch {
	case n.Style&yaml.TaggedStyle != 0 && !slices.Contains(standardTags, n.Tag):
		r.fail(n, p, "a value that starts with ! is a YAML tag; %s", quoteAdvice)
		return nil
	case isNull(n) && f.tag.Get("literal") != "":
		r.fail(n, p, "is empty or null; %s", quoteAdvice)
		return nil
	case isNull(n):
		return nil
	}
	switch f.shape() {
	case scalar:
		return r.scalar(n, f, p)
	case free:
		return r.pluginConfig(n, p)
	case list:
		return r.list(n, f, p)
	default:
		if n.Kind != yaml.MappingNode {
			r.fail(n, p, "%s", wantKeys(f, p))
			return nil
		}
		if f.shape() == named {
			return r.points(n, f.elem(), p)
		}
		return r.section(n, f, p)
	}
}

var standardTags = []string{stringTag, nullTag, "!!int", "!!float", "!!bool", "!!map", "!!seq"}

func wantKeys(f field, p keyPath) string {
	if f.shape() == named {
		return `must hold names, each followed by a colon, as in "live:"`
	}
	text := `must hold "key: value" pairs; expected ` + either(f.childKeys())
	if name, rest, ok := p.inPoint(); ok && len(rest) == 0 {
		if _, isKey := f.child(name); isKey {
			text += "; did you mean " + keyPath{defaultsKey, name}.String() + "?"
		}
	}
	return text
}

func (r *reader) scalar(n *yaml.Node, f field, p keyPath) any {
	if n.Kind != yaml.ScalarNode {
		r.fail(n, p, "must be a single value; %s", quoteAdvice)
		return nil
	}
	v, err := f.parse(n.Value, r.dir)
	if err != nil {
		r.fail(n, p, "%v", err)
		return nil
	}
	r.origins[p.id()] = r.origin(n.Line)
	return v.Interface()
}

// list takes a lone scalar as a list of one. A wrong item leaves a zero in its
// place, so that later ones keep their numbers.
func (r *reader) list(n *yaml.Node, f field, p keyPath) any {
	elem, nodes := f.elem(), n.Content
	switch {
	case n.Kind == yaml.ScalarNode && elem.shape() == scalar:
		nodes = []*yaml.Node{n}
	case n.Kind != yaml.SequenceNode:
		r.fail(n, p, `must be a list: start each item with "- ", or put them in [ ]`)
		return nil
	}
	r.origins[p.id()] = r.origin(n.Line)
	if len(nodes) == 0 {
		return reflect.Zero(f.typ).Interface()
	}
	items := make([]any, 0, len(nodes))
	for i, node := range nodes {
		if r.exhausted() {
			break
		}
		r.origins[p.item(i).id()] = r.origin(node.Line)
		item := r.value(node, elem, p.item(i))
		if given, ok := item.(tree); ok {
			k, err := merge(elem.defaults(r.dir), given)
			if err != nil {
				r.fail(node, p.item(i), "%v", err)
				return nil
			}
			item = k.Raw()
		}
		items = append(items, item)
	}
	return items
}

func (r *reader) section(n *yaml.Node, f field, p keyPath) tree {
	t := tree{}
	for _, e := range r.entries(n, p, 0) {
		c, ok := f.child(e.key.Value)
		if !ok {
			r.unknown(e, f, p)
			continue
		}
		if at := p.with(c.key); e.earlier != nil {
			r.fail(e.key, at, "is set twice, first on line %d", e.earlier.Line)
		} else if v := r.value(e.value, c, at); v != nil {
			t[c.key] = v
		}
	}
	return t
}

func (r *reader) unknown(e entry, f field, p keyPath) {
	if len(*r.problems) > maxProblems {
		return
	}
	// {password:secret} and {password: sec,ret} both put a password in a key.
	typed := e.key.Value
	holdsSecret := slices.ContainsFunc(f.children(), func(c field) bool { return c.typ == reflect.TypeFor[Secret]() })
	switch {
	case strings.ContainsAny(typed, ":="):
		r.fail(e.key, p, `a key holds ":" or "="; write "key: value", with a space after the colon`)
	case holdsSecret && (isNull(e.value) || !word.MatchString(typed)):
		r.fail(e.key, p, "unknown key at column %d, not shown in case it is part of a password; expected %s; %s",
			e.key.Column, either(f.childKeys()), quoteAdvice)
	default:
		r.fail(e.key, p.with(typed), "unknown key; %s", suggestKey(f, p, typed))
	}
}

func (r *reader) points(n *yaml.Node, f field, p keyPath) tree {
	t := tree{}
	seen := map[string]*yaml.Node{}
	for _, e := range r.entries(n, p, 0) {
		name, err := bridge.CleanName(e.key.Value)
		if err != nil {
			if isURL(e.key.Value) { // which may hold a password
				err = errors.New(`a URL is no name for a point; write "NAME: {source: URL}"`)
			}
			r.fail(e.key, p, "%v", err)
			continue
		}
		at, folded := p.with(name), bridge.FoldName(name)
		if first := seen[folded]; first != nil {
			r.fail(e.key, at, "is listed twice, first as %s on line %d; names match in any letter case", quote(first.Value), first.Line)
			continue
		}
		seen[folded] = e.key
		r.origins[at.id()] = r.origin(e.key.Line)
		t[name] = tree{}
		if v := r.value(e.value, f, at); v != nil {
			t[name] = v
		}
	}
	return t
}
