package config

import (
	"io"
	"reflect"
	"regexp"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/safeurl"

	"go.yaml.in/yaml/v3"
)

// Dump writes every setting as YAML. Passwords, tokens, and the logins and
// queries of URLs are replaced by placeholders. Apart from those, loading the
// output returns c again.
func (c *Config) Dump(w io.Writer) error {
	return writeYAML(w, configField.node(reflect.ValueOf(*c), nil))
}

func writeYAML(w io.Writer, n *yaml.Node) error {
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	if err := encoder.Encode(n); err != nil {
		return err
	}
	return encoder.Close()
}

func (f field) node(v reflect.Value, p keyPath) *yaml.Node {
	n := &yaml.Node{Kind: yaml.MappingNode}
	switch f.shape() {
	case scalar:
		return textNode(f.shown(v))
	case section:
		for _, c := range f.children() {
			if at := p.with(c.key); c.allowedAt(at) {
				n.Content = append(n.Content, textNode(c.key), c.node(v.Field(c.index), at))
			}
		}
	case free:
		for _, name := range sortedKeys(v) {
			key, value := shownPluginSetting(name.String(), v.MapIndex(name).String())
			n.Content = append(n.Content, textNode(key), textNode(value))
		}
	case named, files:
		for _, name := range sortedKeys(v) {
			n.Content = append(n.Content, textNode(name.String()), f.elem().node(v.MapIndex(name), p.with(name.String())))
		}
	case list:
		n.Kind = yaml.SequenceNode
		if f.elem().shape() == scalar {
			n.Style = yaml.FlowStyle
		}
		for i := range v.Len() {
			n.Content = append(n.Content, f.elem().node(v.Index(i), p.item(i)))
		}
	}
	return n
}

// shown is like format, but redacts secrets.
func (f field) shown(v reflect.Value) string {
	if f.typ == secretType && !v.IsZero() {
		return hidden
	}
	switch f.tag.Get("form") {
	case "path", "folder":
		return shownPath(v.String())
	case "uri":
		if isURL(v.String()) {
			return hideUserInfo(v.String())
		}
	case "url", "mrcp", "endpoint", "source", "target":
		if !isURL(v.String()) && f.tag.Get("form") == "source" {
			break
		}
		return shownURL(v.String())
	}
	return f.format(v)
}

// shownURL redacts a URL's login, and its query, which for some services holds a
// key.
func shownURL(s string) string {
	if address, _, ok := strings.Cut(hideUserInfo(s), "?"); ok {
		return address + "?hidden"
	}
	return hideUserInfo(s)
}

// loginOfShare matches the login in a URL such as smb://name:password@nas, after
// it has been cleaned as a path.
var loginOfShare = regexp.MustCompile(`([A-Za-z]{2}:[/\\])[^/\\:]*:.*@`)

// shownPath redacts the login of a URL that was given in place of a path.
func shownPath(s string) string { return loginOfShare.ReplaceAllString(s, "${1}hidden@") }

// hideUserInfo replaces a URL's user name and password with a placeholder.
func hideUserInfo(s string) string {
	if p := safeurl.Split(s); p.HasLogin {
		return p.Scheme + "hidden@" + p.Place + p.Query
	}
	return s
}

var safeUnquoted = regexp.MustCompile(`^[\pL\d/(][\pL\d_/\\:.()@-]*$`)

// textNode returns a scalar node, quoted if YAML could otherwise read it as
// anything but s.
func textNode(s string) *yaml.Node {
	n := &yaml.Node{Kind: yaml.ScalarNode, Value: s}
	if !safeUnquoted.MatchString(s) || strings.EqualFold(s, "null") {
		n.Style = yaml.DoubleQuotedStyle
	}
	return n
}
