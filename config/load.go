package config

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
)

// Options names the sources of the settings. Flags override Env, which overrides
// File.
type Options struct {
	// File is a YAML or JSON file, or "" for none.
	File string
	// Env is in the form of [os.Environ]. Only WMBRIDGE_* variables are read.
	Env []string
	// Flags apply in order, so the last for a key wins.
	Flags []Override
	// Running is the settings in force, and is set only for a reload. Load then
	// rejects a File with no keys, such as a blank one. It also allows a right
	// that needs a login in Running to lose its last user, even on a port beyond
	// loopback, because the server then denies that right to everyone.
	Running *Config
	// Inspect adds warnings about serving the settings on this machine: files
	// that are missing or unusable, and ways around a play login. It reads the
	// certificate, and creates and removes a file in each output folder.
	Inspect bool
}

// Override is one key set on the command line.
type Override struct {
	// Origin is shown in errors, such as "--http". It should not hold the value,
	// which may be a password.
	Origin string
	// Key is a dotted path, such as "listen.http" or "points.my.point.linger".
	// Naming a point that is not listed adds it.
	Key string
	// Value is taken as typed, except that a list is written in YAML.
	Value string
}

// Load reads and validates the settings. Its error lists every problem found,
// one per line, each with its origin and key, and never shows a password. If the
// file is missing, the error matches [io/fs.ErrNotExist].
func Load(o Options) (*Config, error) {
	l := loader{file: o.File}
	if o.File != "" {
		if err := l.readFile(o.Running != nil); err != nil {
			return nil, err
		}
	}
	l.readVariables(o.Env)
	l.readFlags(o.Flags)
	c, err := l.resolve()
	if err != nil {
		return nil, fmt.Errorf("merging the settings: %w", err)
	}
	c.inheritGuards(o.Running)
	l.validate(c)
	if err := l.problems.err(); err != nil {
		return nil, err
	}
	l.suspendDoubtfulKeeps(c)
	l.review(c)
	if o.Inspect {
		l.inspect(c)
	}
	c.Warnings = l.warningLines()
	return c, nil
}

// Default returns what [Load] gives with no file, variables or flags.
func Default() *Config {
	c, err := new(loader).resolve()
	if err != nil {
		panic("config: the default tags do not fit their fields: " + err.Error())
	}
	return c
}

type loader struct {
	file     string
	dir      string   // of file
	layers   []*layer // lowest precedence first
	problems problems
	warnings problems
}

func (l *loader) addLayer() *layer {
	added := newLayer()
	l.layers = append(l.layers, added)
	return added
}

func (l *loader) fileLine(line int) string {
	if line == 0 {
		return l.file
	}
	return fmt.Sprintf("%s:%d", l.file, line)
}

var errNoKeys = errors.New("the file holds no settings; put them back, or restart the server to run it with the defaults")

// readFile adds the file's layer. It fails only if the file can't be parsed, and
// records lesser mistakes as problems.
func (l *loader) readFile(requireKeys bool) error {
	located := func(err error) error {
		line := 0
		if at, ok := errors.AsType[*lineError](err); ok {
			line = at.line
		}
		return fmt.Errorf("%s: %w", l.fileLine(line), err)
	}
	text, err := readText(l.file)
	if err != nil {
		return located(err)
	}
	root, err := parseDocument(text)
	if err != nil {
		return located(err)
	}
	if requireKeys && hasNoKeys(root) {
		return located(errNoKeys)
	}
	l.dir = filepath.Dir(l.file)
	r := reader{layer: l.addLayer(), dir: l.dir, origin: l.fileLine, lines: strings.Split(text, "\n"), problems: &l.problems}
	if t, ok := r.value(root, configField, nil).(tree); ok {
		r.values = t
	}
	if r.exhausted() {
		return l.problems.err()
	}
	return nil
}

func (l *loader) pointNames() []string {
	var names []string
	for _, source := range l.layers {
		names = slices.AppendSeq(names, maps.Keys(source.section(pointsKey)))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// resolve merges the layers into a Config. Each point is merged separately,
// since a layer's point_defaults rank below that layer's points, but above the
// points of earlier layers.
func (l *loader) resolve() (*Config, error) {
	names := l.pointNames()
	c := &Config{AutoPoints: len(names) == 0, Points: make(map[string]Point, len(names))}

	trees := []tree{configField.defaults(l.dir)}
	for _, source := range l.layers {
		t := maps.Clone(source.values)
		delete(t, pointsKey)
		trees = append(trees, t)
	}
	if err := decode(trees, c); err != nil {
		return nil, err
	}

	builtIn := pointField.defaults(l.dir)
	for _, name := range names {
		trees = []tree{builtIn}
		for _, source := range l.layers {
			trees = append(trees, source.section(defaultsKey), source.section(pointsKey, name))
		}
		var p Point
		if err := decode(trees, &p); err != nil {
			return nil, err
		}
		c.Points[name] = p
	}
	return c, nil
}

func decode[T Config | Point](trees []tree, into *T) error {
	k, err := merge(trees...)
	if err != nil {
		return err
	}
	return k.Unmarshal("", into)
}

// validate adds c's problems with their origins. It omits those that only result
// from a value that could not be parsed.
func (l *loader) validate(c *Config) {
	unread := map[string]bool{}
	for _, p := range l.problems {
		unread[p.path.id()] = true
	}
next:
	for _, p := range c.problems() {
		for n := range p.path {
			if unread[p.path[:n+1].id()] {
				continue next
			}
		}
		p.origin = l.origin(p.path)
		if curlyQuoted.MatchString(l.typed(p.path)) {
			p.text += "; the value " + curlyAdvice
		}
		l.problems = append(l.problems, p)
	}
}

// input returns how the value at p was given, in the last layer that has it. For
// a key of a point, that may be in point_defaults.
func (l *loader) input(p keyPath) (input, bool) {
	places := []keyPath{p}
	if _, rest, ok := p.inPoint(); ok && len(rest) > 0 {
		places = append(places, keyPath{defaultsKey}.with(rest...))
	}
	for _, source := range slices.Backward(l.layers) {
		for _, place := range places {
			if in, ok := source.inputs[place.id()]; ok {
				return in, true
			}
			// A list replaces that of an earlier layer, whose items must not be
			// blamed.
			if i := slices.IndexFunc(place, isItem); i > 0 {
				if _, ok := source.inputs[place[:i].id()]; ok {
					return input{}, false
				}
			}
		}
	}
	return input{}, false
}

// typed returns the text of the scalar at p, or "" for a default.
func (l *loader) typed(p keyPath) string {
	in, _ := l.input(p)
	return strings.TrimSpace(in.text)
}

// origin returns where the value at p came from. For a default, it returns the
// origin of the enclosing section, item or point.
func (l *loader) origin(p keyPath) string {
	for ; len(p) > 0; p = p[:len(p)-1] {
		if in, ok := l.input(p); ok {
			return in.origin
		}
	}
	return l.file
}
