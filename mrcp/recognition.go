package mrcp

import (
	"cmp"
	"maps"
	"strconv"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// Recognition says what to listen for. Fields left zero are up to the server.
type Recognition struct {
	// Grammar is a URI, or several on a line each. The default is
	// "builtin:speech/transcribe". With GrammarType it is the grammar itself.
	Grammar     string
	GrammarType string // such as "application/srgs+xml"
	Language    string // such as "en-US"

	CompleteTimeout time.Duration // the silence that ends an utterance
	NoInputTimeout  time.Duration // how long to wait for one to begin
	MaxDuration     time.Duration // where to cut one that goes on

	// Header holds further fields, such as Confidence-Threshold or DTMF-Term-Char.
	Header Header
}

func (r Recognition) request() *Message {
	h := Header{}
	maps.Copy(h, r.Header)
	h.offer(wire.ContentType, cmp.Or(r.GrammarType, wire.TypeURIs))
	if r.GrammarType != "" { // RFC 4463 8.5.1: an inline grammar must have a name.
		h.offer("Content-Id", "inline@mrcp")
	}
	h.offer("Cancel-If-Queue", "false") // RFC 6787 9.4.27: it has no default.
	h.offer("Speech-Language", r.Language)
	for name, d := range map[string]time.Duration{
		"Speech-Complete-Timeout": r.CompleteTimeout, "No-Input-Timeout": r.NoInputTimeout, "Recognition-Timeout": r.MaxDuration,
	} {
		if d != 0 {
			h.offer(name, strconv.FormatInt(d.Milliseconds(), 10))
		}
	}
	return &Message{Name: "RECOGNIZE", Header: h, Body: []byte(cmp.Or(r.Grammar, "builtin:speech/transcribe"))}
}
