package mrcp

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// Speech holds the parameters of a SPEAK request. The server or engine chooses a
// default for each field that is left zero.
type Speech struct {
	Text     string
	SSML     bool   // Text is an SSML document. Never set for a Synthesizer.
	Voice    string // a name that the engine knows
	Language string // such as "en-US"
	// Speed multiplies the normal speaking rate. It does not apply to SSML,
	// which sets its own. A Synthesizer that can't change the rate returns
	// ErrUnsupported unless Speed is zero.
	Speed float64
	// BargeIn stops the speech when the session's recognizer detects input.
	BargeIn bool
}

func (s Speech) request() *Message {
	h := Header{wire.ContentType: wire.TypeText, "Kill-On-Barge-In": strconv.FormatBool(s.BargeIn)}
	if s.SSML {
		h[wire.ContentType] = wire.TypeSSML
	} else if strings.ContainsFunc(s.Text, func(r rune) bool { return r > unicode.MaxASCII }) {
		// Name the charset only where it matters, since some servers compare the
		// whole Content-Type.
		h[wire.ContentType] += "; charset=UTF-8"
	}
	h.setDefault("Voice-Name", s.Voice)
	h.setDefault("Speech-Language", s.Language)
	if s.Speed != 0 {
		h["Prosody-Rate"] = strconv.FormatFloat(s.Speed, 'f', -1, 64)
	}
	return &Message{Name: "SPEAK", Header: h, Body: []byte(s.Text)}
}
