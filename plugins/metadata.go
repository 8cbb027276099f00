package plugins

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	titleName    = "Title"
	scriptPrefix = "Script/"
	brandingName = "Branding"
)

type entry struct{ name, value string }

// metadata is a stream's title, attributes and script commands, as a guest sees
// them.
type metadata []entry

func (m metadata) append(b []byte) []byte {
	for _, e := range m {
		b = le.AppendUint32(le.AppendUint32(b, uint32(len(e.name))), uint32(len(e.value)))
		b = append(append(b, e.name...), e.value...)
	}
	return b
}

func parseMetadata(b []byte) (metadata, error) {
	if len(b) > maxMetadataSize {
		return nil, fmt.Errorf("its metadata has %d bytes, and the limit is %d", len(b), maxMetadataSize)
	}
	var m metadata
	for len(b) > 0 {
		if len(b) < 8 || uint64(le.Uint32(b))+uint64(le.Uint32(b[4:])) > uint64(len(b)-8) {
			return nil, errors.New("its metadata ends inside an entry")
		}
		name, value := 8+le.Uint32(b), le.Uint32(b[4:])
		e := entry{name: string(b[8:name]), value: string(b[name : name+value])}
		if e.name == "" || !utf8.ValidString(e.name) || !utf8.ValidString(e.value) || strings.Contains(e.name+e.value, "\x00") {
			return nil, errors.New("an entry of its metadata has no name, or is not UTF-8 without zeros")
		}
		if len(m) == maxMetadataEntries {
			return nil, fmt.Errorf("its metadata has more than the limit of %d entries", maxMetadataEntries)
		}
		m, b = append(m, e), b[name+value:]
	}
	return m, nil
}

// remove takes out the first entry that match accepts.
func (m *metadata) remove(match func(entry) bool) (entry, bool) {
	i := slices.IndexFunc(*m, match)
	if i < 0 {
		return entry{}, false
	}
	e := (*m)[i]
	*m = slices.Delete(*m, i, i+1)
	return e, true
}

func (m *metadata) removeNamed(name string) (entry, bool) {
	return m.remove(func(e entry) bool { return e.name == name })
}

func (m *metadata) removeEqual(want entry) bool {
	_, ok := m.remove(func(e entry) bool { return e == want })
	return ok
}

// metadataOf returns the metadata of a stage's format.
func metadataOf(stage Stage, f *bridge.Format) metadata {
	var m metadata
	h := sourceHeader(stage, f)
	if h == nil {
		if f.Title != "" && stage.hasMetadata() {
			m = append(m, entry{titleName, f.Title})
		}
		return m
	}
	for _, field := range contentFields(&h.Content) {
		if *field.value != "" {
			m = append(m, entry{field.name, *field.value})
		}
	}
	for _, a := range h.Attributes {
		if descriptive(a) {
			m = append(m, entry{a.Name, a.String()})
		}
	}
	for _, c := range h.Scripts {
		m = append(m, entry{scriptPrefix + c.Type, c.Text})
	}
	if i := slices.IndexFunc(h.Other, isBranding); i >= 0 {
		m = append(m, entry{brandingName, fmt.Sprintf("(%d bytes)", len(h.Other[i].Data))})
	}
	return m
}

// withMetadata returns f with m in place of its metadata.
func withMetadata(stage Stage, f *bridge.Format, m metadata) (*bridge.Format, error) {
	if slices.Equal(m, metadataOf(stage, f)) || !stage.hasMetadata() {
		return f, nil
	}
	m = slices.Clone(m)
	out := *f
	h := sourceHeader(stage, f)
	if h == nil {
		title, _ := m.removeNamed(titleName)
		out.Title = title.value
		return &out, nil
	}
	// Some encoders repeat a content field as an attribute, so match the fields
	// first.
	for _, field := range contentFields(&h.Content) {
		e, _ := m.removeNamed(field.name)
		*field.value = e.value
	}
	h.Attributes = slices.DeleteFunc(h.Attributes, func(a asf.Attribute) bool { return descriptive(a) && !m.removeEqual(entry{a.Name, a.String()}) })
	h.Scripts = m.takeScripts(h.Scripts)
	if _, kept := m.removeNamed(brandingName); !kept {
		h.Other = slices.DeleteFunc(h.Other, isBranding)
	}
	for _, e := range m {
		if !strings.HasPrefix(e.name, scriptPrefix) {
			h.Attributes = append(h.Attributes, asf.TextAttribute(e.name, e.value))
		}
	}
	var err error
	out.Title = h.Content.Title
	out.Header, err = h.MarshalBinary()
	return &out, err
}

// takeScripts returns the commands that m has kept or changed, and removes their
// entries from m.
func (m *metadata) takeScripts(commands []asf.ScriptCommand) (kept []asf.ScriptCommand) {
	same := make([]bool, len(commands))
	for i, c := range commands {
		same[i] = m.removeEqual(entry{scriptPrefix + c.Type, c.Text})
	}
	for i, c := range commands {
		if !same[i] {
			e, changed := m.removeNamed(scriptPrefix + c.Type)
			c.Text = e.value
			if !changed {
				continue
			}
		}
		kept = append(kept, c)
	}
	return kept
}

// sourceHeader returns the ASF header that holds a stage's metadata, or nil.
func sourceHeader(stage Stage, f *bridge.Format) *asf.Header {
	if stage != Source {
		return nil
	}
	h, _ := asf.ParseHeader(f.Header) // a stream that is not ASF has none
	return h
}

type contentField struct {
	name  string
	value *string
}

func contentFields(c *asf.Content) []contentField {
	return []contentField{{titleName, &c.Title}, {"Author", &c.Author}, {"Copyright", &c.Copyright}, {"Description", &c.Description}, {"Rating", &c.Rating}}
}

// descriptive reports whether a is meant for people rather than for a decoder.
func descriptive(a asf.Attribute) bool {
	return a.Stream == 0 && a.Name != "" && !strings.HasPrefix(a.Name, "AspectRatio") && a.Name != "IsVBR"
}

func isBranding(o asf.Object) bool { return o.ID.String() == "2211B3FA-BD23-11D2-B4B7-00A0C955FC6E" }
