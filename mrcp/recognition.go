package mrcp

import "time"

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
