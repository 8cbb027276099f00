package config

import (
	"errors"

	"github.com/knadh/koanf/maps"
	"github.com/knadh/koanf/v2"
)

// A tree is settings in the form that koanf merges: sections are trees, lists
// are []any, and scalars already have their Go types.
type tree = map[string]any

// A layer is the settings from one source.
type layer struct {
	values tree
	// inputs records where and how each key was given, by keyPath.id.
	inputs map[string]input
}

// An input is a key's value as the user typed it.
type input struct {
	path   keyPath
	origin string // file:line, a flag or a variable
	text   string // a scalar's text before parsing
	quoted bool   // the scalar, or a point's name, is in quotes
	cutOff string // a comment that looks like the rest of the scalar, as in "pass #1"
}

func newLayer() *layer { return &layer{values: tree{}, inputs: map[string]input{}} }

func (l *layer) set(p keyPath, value any) {
	t := l.values
	for _, segment := range p[:len(p)-1] {
		next, ok := t[segment].(tree)
		if !ok {
			next = tree{}
			t[segment] = next
		}
		t = next
	}
	t[p[len(p)-1]] = value
}

// section returns the tree at p, or nil.
func (l *layer) section(p ...string) tree {
	t := l.values
	for _, segment := range p {
		t, _ = t[segment].(tree)
	}
	return t
}

// defaults returns the default tags under section f, with paths relative to dir.
func (f field) defaults(dir string) tree {
	t := tree{}
	for _, c := range f.children() {
		if c.shape() == section {
			t[c.key] = c.defaults(dir)
		} else if v, ok := c.tagValue("default", dir); ok {
			t[c.key] = v.Interface()
		}
	}
	return t
}

// merge merges the trees. Later ones override earlier ones.
func merge(trees ...tree) (*koanf.Koanf, error) {
	k := koanf.New(delimiter)
	for _, t := range trees {
		if len(t) == 0 {
			continue
		}
		if err := k.Load(provider(t), nil); err != nil {
			return nil, err
		}
	}
	return k, nil
}

// provider offers a tree to koanf.
type provider tree

// Read returns a copy, because koanf merges later layers into the map that it
// gets.
func (p provider) Read() (tree, error) { return maps.Copy(p), nil }

func (provider) ReadBytes() ([]byte, error) { return nil, errors.ErrUnsupported }
