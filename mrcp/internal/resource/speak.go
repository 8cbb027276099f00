package resource

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/wmbridge/wmbridge/mrcp/internal/ssml"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

const (
	voiceName = "Voice-Name"
	// segmentSize is the approximate memory of a segment, apart from its text.
	segmentSize = 128
)

// synthesizerParams follows RFC 4463 7.4.
func synthesizerParams(engine SynthesisEngine) []param {
	legal := func(parse func(string) (float64, bool)) func(string) int {
		return func(value string) int {
			_, ok := parse(value)
			return legalIf(ok)
		}
	}
	return []param{
		{name: "Jump-Size", check: jumpSize, once: true},
		{name: "Speak-Length", check: speakLength, once: true},
		{name: "Kill-On-Barge-In", fallback: "true", check: boolean},
		{name: language, check: tag},
		{name: voiceName, check: func(name string) int { return supportedIf(runCheck(engine.CheckVoice, name) == nil) }},
		{name: "Voice-Gender", check: hint(oneOf("male", "female", "neutral"))},
		{name: "Voice-Age", check: ignored},
		{name: "Voice-Category", check: ignored},
		{name: "Voice-Variant", check: ignored},
		{name: "Prosody-Rate", fallback: "default", check: legal(ssml.ParseSpeed)},
		{name: "Prosody-Volume", fallback: "default", check: legal(ssml.ParseGain)},
		{name: "Fetch-Hint", fallback: "prefetch", check: oneOf("prefetch", "safe")},
		{name: "Audio-Fetch-Hint", fallback: "prefetch", check: oneOf("prefetch", "safe", "stream")},
	}
}

// prepare parses and validates a SPEAK request, so that any foreseeable failure
// is reported in the response.
func (s *Synthesizer) prepare(req *wire.Message) (*prompt, int, *refusal) {
	v, status, refused := s.params.read(req)
	if refused != nil {
		return nil, 0, refused
	}
	script, markup, refused := readScript(req)
	if refused != nil {
		return nil, 0, refused
	}
	p := &prompt{
		id: req.ID, size: len(req.Body) + segmentSize*len(script.Segments), killable: v.flag("Kill-On-Barge-In"), rate: s.env.Rate,
		segments: script.Segments, end: len(script.Segments), budget: -1, lengths: map[int]int{}, clips: map[int]*clip{},
		style: ssml.Style{Voice: v[voiceName], Language: v[language], Speed: 1, Gain: 1},
	}
	if !markup { // RFC 4463 7.4.6: prosody fields are for plain text.
		p.style.Speed, _ = ssml.ParseSpeed(v["Prosody-Rate"])
		p.style.Gain, _ = ssml.ParseGain(v["Prosody-Volume"])
	}
	refused = s.checkStyles(p)
	if refused == nil {
		_, refused = p.move(v)
	}
	if script.Ignored {
		status = wire.StatusIgnored
	}
	return p, status, refused
}

func (s *Synthesizer) checkStyles(p *prompt) *refusal {
	checked := map[[2]string]bool{}
	for _, segment := range p.segments {
		style := p.styleOf(segment)
		names := [2]string{style.Language, style.Voice}
		if segment.Text == "" || checked[names] {
			continue
		}
		checked[names] = true
		var err error
		if !languageTag.MatchString(style.Language) {
			err = fmt.Errorf("%.40q is not a language tag", style.Language)
		}
		if err = cmp.Or(err, runCheck(s.engine.CheckLanguage, style.Language)); err != nil {
			return fail(wire.Synthesizer, "language-unsupported", err)
		}
		if err := runCheck(s.engine.CheckVoice, style.Voice); err != nil {
			return refuse(wire.StatusUnsupportedValue, field(voiceName, style.Voice), reason(err))
		}
	}
	return nil
}

func readScript(req *wire.Message) (script *ssml.Script, markup bool, refused *refusal) {
	parts, refused := content(req)
	if refused != nil {
		return nil, false, refused
	}
	script = &ssml.Script{}
	for _, part := range parts {
		var err error
		switch part.Type {
		case wire.TypeText:
			var text string
			if text, err = part.Text(); err == nil {
				err = script.AddText(text)
			}
		case wire.TypeSSML:
			markup, err = true, script.AddMarkup(part.Body)
		case wire.TypeURIs:
			if uris := part.URIs(); len(uris) > 0 {
				err = &ssml.URIError{URI: uris[0]}
			}
		default:
			return nil, false, refuse(wire.StatusUnsupportedBody, reason(fmt.Errorf("%.60q can't be spoken", part.Type)))
		}
		if uri, ok := errors.AsType[*ssml.URIError](err); ok {
			return nil, false, failURI(wire.Synthesizer, "uri-failure", uri.URI, err)
		}
		if err != nil {
			return nil, false, fail(wire.Synthesizer, "parse-failure", err)
		}
	}
	return script, markup, nil
}
