package mrcp

import "strings"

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

// State is how far a request has come.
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
	Version   Version // in which it arrived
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
