package resource

import (
	"errors"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp/internal/nlsml"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// outcome is how a recognition ended, before the confidence threshold is applied.
type outcome struct {
	cause     string
	result    nlsml.Result
	threshold float64
	err       error
	// open says that more input could complete a phrase, or extend it.
	open bool
}

func failed(err error) outcome {
	if errors.Is(err, ErrLanguage) {
		return outcome{cause: "language-unsupported", err: err}
	}
	return outcome{cause: "recognizer-error", err: err}
}

// judge matches input against grammars. timeout says that Recognition-Timeout
// cut the input short.
func judge(grammars []named, input nlsml.Result, timeout bool) outcome {
	uri, fit, err := match(grammars, input.Text, input.DTMF)
	o := outcome{cause: "no-match"}
	switch {
	case err != nil:
		return failed(err)
	case fit.Full:
		input.Grammar, input.Instance = uri, input.Text
		if input.DTMF {
			input.Instance = strings.ReplaceAll(input.Text, " ", "")
		}
		o = outcome{cause: "success", result: input}
	case fit.More:
		o.cause = "partial-match"
	}
	o.open = fit.More && !timeout
	if timeout {
		o.cause += "-maxtime"
	}
	return o
}

// final applies the confidence threshold, unless the engine gave no confidence.
func (o outcome) final() outcome {
	if o.result.Confidence > 0 && o.result.Confidence < o.threshold {
		return outcome{cause: strings.Replace(o.cause, "success", "no-match", 1)}
	}
	return o
}

// describe adds the cause and the result to m.
func (o outcome) describe(m *wire.Message, version int) *wire.Message {
	o = o.final()
	m.Header = append(m.Header, wire.Cause(wire.Recognizer, o.cause))
	if o.err != nil {
		m.Header = append(m.Header, reason(o.err))
	}
	if o.result.Text != "" || strings.Contains(o.cause, "match") {
		m.Header.Set(wire.ContentType, wire.TypeNLSML)
		m.Body = o.result.Marshal(version)
	}
	return m
}
