package mrcp

import (
	"cmp"
	"maps"
	"strconv"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// Recognition holds the parameters of a RECOGNIZE request. The server chooses a
// default for each field that is left zero.
type Recognition struct {
	// Grammar is a URI, or several, one per line. The default is
	// "builtin:speech/transcribe". If GrammarType is set, it is the text of the
	// grammar itself.
	Grammar     string
	GrammarType string // such as "application/srgs+xml"
	Language    string // such as "en-US"

	CompleteTimeout time.Duration // the silence that ends an utterance
	NoInputTimeout  time.Duration // how long to wait for an utterance to begin
	MaxDuration     time.Duration // the length at which an utterance is cut off

	// Header holds further fields, such as Confidence-Threshold or DTMF-Term-Char.
	Header Header
}

func (r Recognition) request() *Message {
	h := Header{}
	maps.Copy(h, r.Header)
	h.setDefault(wire.ContentType, cmp.Or(r.GrammarType, wire.TypeURIs))
	if r.GrammarType != "" { // RFC 4463 8.5.1: an inline grammar must have a name.
		h.setDefault("Content-Id", "inline@mrcp")
	}
	h.setDefault("Cancel-If-Queue", "false") // RFC 6787 9.4.27: it has no default.
	h.setDefault("Speech-Language", r.Language)
	for name, d := range map[string]time.Duration{
		"Speech-Complete-Timeout": r.CompleteTimeout, "No-Input-Timeout": r.NoInputTimeout, "Recognition-Timeout": r.MaxDuration,
	} {
		if d != 0 {
			h.setDefault(name, strconv.FormatInt(d.Milliseconds(), 10))
		}
	}
	return &Message{Name: "RECOGNIZE", Header: h, Body: []byte(cmp.Or(r.Grammar, "builtin:speech/transcribe"))}
}
