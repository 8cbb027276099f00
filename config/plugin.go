package config

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// Plugin is one WebAssembly filter of a point.
type Plugin struct {
	Path    string       `koanf:"path" required:"true" form:"path"`
	Config  PluginConfig `koanf:"config"`
	Files   PluginFiles  `koanf:"files" form:"path"`
	OnError OnError      `koanf:"on_error" default:"bypass" oneof:"bypass drop stop"`
	// TimeLimit is how long the plugin may take for one packet. The picture
	// stage adds to it, and to MemoryLimit, in proportion to the picture.
	TimeLimit time.Duration `koanf:"time_limit" default:"50ms" min:"1ms" max:"1s"`
	// MemoryLimit is in MiB.
	MemoryLimit int `koanf:"memory_limit" default:"64" min:"1" max:"2048" unit:"MiB"`
}

// PluginConfig is a plugin's own settings, each as it was typed. A list of
// scalars becomes one value with a line for each. Nested maps are flattened,
// with their keys and list indexes joined by dots.
type PluginConfig map[string]string

// PluginFiles holds the paths of the files that a plugin may read, by the names
// that the plugin knows them by.
type PluginFiles map[string]string

// OnError says what happens to a stream while its plugin is not working.
type OnError string

// The choices: let the packets pass, drop the packets that the plugin would have
// filtered, or take the point off the air.
const (
	OnErrorBypass OnError = "bypass"
	OnErrorDrop   OnError = "drop"
	OnErrorStop   OnError = "stop"
)

const (
	maxConfigDepth = 16
	maxPluginFiles = 16
)

// pluginFiles reads the names and paths of f, which is at p.
func (r *reader) pluginFiles(n *yaml.Node, f field, p keyPath) PluginFiles {
	if n.Kind != yaml.MappingNode {
		r.fail(n, p, `must hold "name: path" pairs, as in {logo: logo.png}`)
		return nil
	}
	paths := PluginFiles{}
	for _, e := range r.entries(n, p, 0) {
		at := p.with(e.key.Value)
		switch {
		case e.earlier != nil:
			r.fail(e.key, at, "is set twice, first on line %d", e.earlier.Line)
		case isNull(follow(e.value)):
			r.fail(e.key, at, `has no path; write "name: path", with a space after the colon`)
		default:
			if path, ok := r.value(e.value, f.elem(), at).(string); ok {
				paths[e.key.Value] = path
			}
		}
	}
	if len(paths) == 0 {
		return nil
	}
	return paths
}

func (r *reader) pluginConfig(n *yaml.Node, p keyPath) PluginConfig {
	if n.Kind != yaml.MappingNode {
		r.fail(n, p, `must hold "key: value" pairs`)
		return nil
	}
	config := PluginConfig{}
	r.flatten(config, n, p, len(p))
	if len(config) == 0 {
		return nil
	}
	return config
}

// flatten adds the node n at p to into. The key is p without its first skip
// segments.
func (r *reader) flatten(into PluginConfig, n *yaml.Node, p keyPath, skip int) {
	n = follow(n)
	if !r.visit(n) {
		return
	}
	name := strings.Join(p[skip:], ".")
	set := func(value string) {
		if _, twice := into[name]; twice {
			r.fail(n, p, "is set twice")
		}
		into[name] = value
	}
	switch {
	case len(p)-skip > maxConfigDepth:
		r.fail(n, p[:skip], "is nested more than %d deep", maxConfigDepth)
	case n.Kind == yaml.ScalarNode:
		set(n.Value)
	case n.Kind == yaml.MappingNode:
		for _, e := range r.entries(n, p, 0) {
			r.flatten(into, e.value, p.with(e.key.Value), skip)
		}
	case slices.ContainsFunc(n.Content, func(item *yaml.Node) bool { return follow(item).Kind != yaml.ScalarNode }):
		for i, item := range n.Content {
			r.flatten(into, item, p.with(strconv.Itoa(i)), skip)
		}
	default:
		var lines []string
		for _, item := range n.Content {
			if r.visit(item) {
				lines = append(lines, follow(item).Value)
			}
		}
		set(strings.Join(lines, "\n"))
	}
}

var (
	secretName = regexp.MustCompile(`(?i)passw|passphrase|secret|token|credential|authorization|(^|[._-])(key|pass|pwd)$|(api|access|private|stream)key$`)
	urlInText  = regexp.MustCompile(`[A-Za-z][A-Za-z\d+.-]*://\S+`)
)

// shownPluginSetting redacts a value whose name suggests a secret, and the
// secrets of any URLs in other values.
func shownPluginSetting(name, value string) (shownName, shownValue string) {
	// {token:abc} puts the value in the name.
	if i := strings.IndexAny(name, ":="); i > 0 && secretName.MatchString(name[:i]) {
		return name[:i+1] + hidden, hidden
	}
	if secretName.MatchString(name) {
		return name, hidden
	}
	return name, urlInText.ReplaceAllStringFunc(value, shownURL)
}
