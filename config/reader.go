package config

import (
	"cmp"
	"errors"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/wmbridge/wmbridge/bridge"
)

// A reader fills one layer from YAML nodes, following the schema. It continues
// after a problem, so that all are reported at once.
type reader struct {
	*layer
	dir      string                // the base of relative paths
	origin   func(line int) string // for messages
	lines    []string              // of the file, if the nodes are from one
	problems *problems
	visits   int
}

func (r *reader) fail(n *yaml.Node, p keyPath, format string, args ...any) {
	r.problems.add(r.origin(n.Line), p, format, args...)
}

// note records where and how the key at p was given.
func (r *reader) note(n *yaml.Node, p keyPath) {
	r.inputs[p.id()] = input{
		path: p, origin: r.origin(n.Line), text: n.Value,
		quoted: n.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0, cutOff: r.cutOff(n),
	}
}

// cutOff detects an unquoted scalar that a comment has truncated, as in "pass
// #1": the comment follows after one space, and has none after its #. It returns
// the comment's first word, or "".
func (r *reader) cutOff(n *yaml.Node) string {
	if n.Kind != yaml.ScalarNode || n.Style != 0 || n.LineComment == "" || n.Line > len(r.lines) {
		return ""
	}
	if !strings.Contains(r.lines[n.Line-1], n.Value+" "+n.LineComment) || strings.HasPrefix(n.LineComment, "# ") {
		return ""
	}
	return strings.Fields(n.LineComment)[0]
}

// value converts n to f's type. It returns nil if the value is absent or
// invalid. Errors never quote a value of the wrong shape, since it may be a
// misplaced password.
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
	case files:
		return r.pluginFiles(n, f, p)
	case list:
		return r.list(n, f, p)
	default:
		if n.Kind != yaml.MappingNode {
			r.notKeys(n, f, p)
			return nil
		}
		if f.shape() == named {
			return r.points(n, f.elem(), p)
		}
		return r.section(n, f, p)
	}
}

var standardTags = []string{stringTag, nullTag, "!!int", "!!float", "!!bool", "!!map", "!!seq"}

// notKeys reports that n is not the mapping that f needs.
func (r *reader) notKeys(n *yaml.Node, f field, p keyPath) {
	switch advice := keyAdvice(n.Value); {
	case advice != "":
		r.fail(n, p, "%s", advice)
	case f.shape() == named:
		r.fail(n, p, `must hold names, each followed by a colon, as in "live:"`)
	case indentAdvice(p) != "":
		r.misindented(p)
	default:
		r.fail(n, p, `must hold "key: value" pairs; expected %s`, either(f.childKeys()))
	}
}

// misindented reports the point at p as wrongly indented, on the line of its
// name.
func (r *reader) misindented(p keyPath) {
	r.problems.add(r.inputs[p.id()].origin, p, "%s", indentAdvice(p))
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
	if endsAtHost(n.Value) && strings.Contains(n.Value, "@") && strings.Contains(r.cutOff(n), "@") {
		r.fail(n, p, `is cut short at " #", which starts a comment; in a password write a space as %%20 and # as %%23`)
		return nil
	}
	r.note(n, p)
	return v.Interface()
}

// list reads a list. A single scalar counts as a list of one. An invalid item
// leaves a zero in its place, so that later ones keep their indexes.
func (r *reader) list(n *yaml.Node, f field, p keyPath) any {
	elem, nodes := f.elem(), n.Content
	switch {
	case n.Kind == yaml.ScalarNode && elem.shape() == scalar:
		nodes = []*yaml.Node{n}
	case n.Kind != yaml.SequenceNode:
		r.fail(n, p, `must be a list: start each item with "- ", or put them in [ ]`)
		return nil
	}
	r.note(n, p)
	if len(nodes) == 0 {
		return reflect.Zero(f.typ).Interface()
	}
	items := make([]any, 0, len(nodes))
	for i, node := range nodes {
		if r.exhausted() {
			break
		}
		r.note(node, p.item(i))
		if i > 0 && n.Style&yaml.FlowStyle != 0 && node.Style == 0 && splitAtComma(nodes[i-1].Value, node.Value, r.dir) {
			r.fail(node, p.item(i), "looks like the rest of the URL before it; put a URL that holds a comma in 'single quotes'")
		}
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
			if c.shape() != scalar {
				r.note(e.key, at) // its value may begin on a later line
			}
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
	holdsSecret := slices.ContainsFunc(f.children(), func(c field) bool { return c.typ == secretType })
	switch {
	case strings.ContainsAny(typed, ":="):
		r.fail(e.key, p, "%s", cmp.Or(keyAdvice(typed), `a key holds ":" or "="; write "key: value", with a space after the colon`))
	case holdsSecret && (isNull(e.value) || !word.MatchString(typed)):
		r.fail(e.key, p, "unknown key at column %d, not shown in case it is part of a password; expected %s; %s",
			e.key.Column, either(f.childKeys()), quoteAdvice)
	case indentAdvice(p) != "" && isKeyOfNamesake(p, typed):
		r.misindented(p)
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
			if isURL(e.key.Value) { // err would quote any password in it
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
		r.note(e.key, at)
		t[name] = tree{}
		if v := r.value(e.value, f, at); v != nil {
			t[name] = v
		}
	}
	return t
}
