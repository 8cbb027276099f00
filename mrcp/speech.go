package mrcp

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// Speech is something to say. Fields left zero are up to the server or engine.
type Speech struct {
	Text     string
	SSML     bool   // Text is an SSML document. Never set for a Synthesizer.
	Voice    string // a name that the engine knows
	Language string // such as "en-US"
	// Speed multiplies the normal rate of speaking. SSML has its own. A Synthesizer
	// that can't change it returns ErrUnsupported unless it is zero.
	Speed float64
	// BargeIn lets input that the session's recognizer hears end the speech.
	BargeIn bool
}

func (s Speech) request() *Message {
	h := Header{wire.ContentType: wire.TypeText, "Kill-On-Barge-In": strconv.FormatBool(s.BargeIn)}
	if s.SSML {
		h[wire.ContentType] = wire.TypeSSML
	} else if strings.ContainsFunc(s.Text, func(r rune) bool { return r > unicode.MaxASCII }) {
		// Only where it matters, as some servers compare the whole type.
		h[wire.ContentType] += "; charset=UTF-8"
	}
	h.offer("Voice-Name", s.Voice)
	h.offer("Speech-Language", s.Language)
	if s.Speed != 0 {
		h["Prosody-Rate"] = strconv.FormatFloat(s.Speed, 'f', -1, 64)
	}
	return &Message{Name: "SPEAK", Header: h, Body: []byte(s.Text)}
}
