package mrcp

import (
	"maps"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// Version is a version of the protocol.
type Version int

// The versions.
const (
	V1 Version = 1 // RFC 4463
	V2 Version = 2 // RFC 6787
)

// Resource is a service that a session holds on a server.
type Resource string

// The resources.
const (
	SpeechSynth Resource = "speechsynth"
	SpeechRecog Resource = "speechrecog"
)

// State is the progress of a request.
type State string

// The states of RFC 6787 5.3.
const (
	Pending    State = "PENDING"
	InProgress State = "IN-PROGRESS"
	Complete   State = "COMPLETE"
)

// Message is a request, a response or an event. A request needs only Name, and
// perhaps Header and Body: the session adds identifiers and lengths.
type Message struct {
	Version   Version // the version in which it arrived
	Name      string  // of the method or event; empty in a response
	RequestID uint32
	Status    int   // of a response
	State     State // of a response or event
	Header    Header
	Body      []byte
}

// Header holds a message's fields by name. The values of a repeated field are
// joined by commas.
type Header map[string]string

// Get returns the value of a field, whatever the letter case of its name.
func (h Header) Get(name string) string {
	if value, ok := h[name]; ok {
		return value
	}
	for key, value := range h {
		if strings.EqualFold(key, name) {
			return value
		}
	}
	return ""
}

// fields returns h in a fixed order.
func (h Header) fields() wire.Header {
	var fields wire.Header
	for _, name := range slices.Sorted(maps.Keys(h)) {
		fields = append(fields, wire.Field{Name: name, Value: h[name]})
	}
	return fields
}

// setDefault sets a field, unless value is empty or the field is already set.
func (h Header) setDefault(name, value string) {
	if value != "" && h.Get(name) == "" {
		h[name] = value
	}
}

func exportMessage(m *wire.Message, version Version) *Message {
	h := Header{}
	for _, f := range m.Header {
		h[f.Name] = m.Header.Get(f.Name)
	}
	return &Message{Version: version, Name: m.Name, RequestID: m.ID, Status: m.Status, State: State(m.State), Header: h, Body: m.Body}
}
