package config

import (
	"io"
	"reflect"
	"time"

	"go.yaml.in/yaml/v3"
)

// DumpShort is like [Config.Dump], but writes only the settings that differ from
// their defaults. A point's settings are compared with point_defaults. Dir is
// the folder of the settings file, to which the default paths are relative, or
// "" for the working directory.
func (c *Config) DumpShort(w io.Writer, dir string) error {
	usual := configField.defaultValue(dir).Interface().(Config)
	usual.AutoPoints = len(c.Points) == 0
	return writeYAML(w, c.changes(configField, reflect.ValueOf(*c), reflect.ValueOf(usual)))
}

// changes returns a node with the parts of v that differ from usual.
func (c *Config) changes(f field, v, usual reflect.Value) *yaml.Node {
	n := &yaml.Node{Kind: yaml.MappingNode}
	switch shape := f.shape(); {
	case shape == section:
		for _, child := range f.children() {
			value, base := v.Field(child.index), usual.Field(child.index)
			if !same(value, base) && (child.shape() != named || value.Len() > 0) {
				n.Content = append(n.Content, textNode(child.key), c.changes(child, value, base))
			}
		}
	case shape == named:
		for _, name := range sortedKeys(v) {
			n.Content = append(n.Content, textNode(name.String()), c.changes(f.elem(), v.MapIndex(name), reflect.ValueOf(c.PointDefaults)))
		}
	case shape == list && f.elem().shape() == section:
		n.Kind = yaml.SequenceNode
		for i := range v.Len() {
			n.Content = append(n.Content, c.changes(f.elem(), v.Index(i), f.elem().defaultValue("")))
		}
	case f.typ == durationType:
		return textNode(briefDuration(time.Duration(v.Int())))
	case f.inMebibytes():
		return textNode(briefMebibytes(int(v.Int())))
	default:
		return f.node(v, nil)
	}
	return n
}

// defaultValue returns section f filled in from its default tags, with paths
// relative to dir.
func (f field) defaultValue(dir string) reflect.Value {
	v := reflect.New(f.typ).Elem()
	for _, c := range f.children() {
		if c.shape() == section {
			v.Field(c.index).Set(c.defaultValue(dir))
		} else if value, ok := c.tagValue("default", dir); ok {
			v.Field(c.index).Set(value)
		}
	}
	return v
}
