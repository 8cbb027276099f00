package mrcp

import (
	"errors"
	"fmt"

	"github.com/wmbridge/wmbridge/mrcp/internal/nlsml"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// Cause is why a request ended, by its name in RFC 6787 8.4.4 or 9.4.11.
type Cause string

// The causes that are not failures.
const (
	Normal  Cause = "normal"   // the speech was spoken to its end
	BargeIn Cause = "barge-in" // input interrupted the speech

	Success             Cause = "success"
	SuccessMaxTime      Cause = "success-maxtime" // cut at MaxDuration, with text
	NoMatch             Cause = "no-match"
	NoMatchMaxTime      Cause = "no-match-maxtime"
	PartialMatch        Cause = "partial-match"
	PartialMatchMaxTime Cause = "partial-match-maxtime"
	HotwordMaxTime      Cause = "hotword-maxtime"
	NoInput             Cause = "no-input-timeout"
)

// Result is what was recognized. A Recognizer sets only Text and Confidence.
type Result struct {
	Cause      Cause
	Text       string  // empty if nothing matched
	Confidence float64 // from 0 to 1; 0 if none is given
	Instance   string  // the text of the semantic interpretation
	Grammar    string  // the URI of the grammar that matched
	DTMF       bool    // Text is the keys that were pressed, separated by spaces
}

// ParseResult reads a RECOGNITION-COMPLETE event, or the response to GET-RESULT. Of
// several interpretations it returns the first, which is the best.
func ParseResult(m *Message) (Result, error) {
	if m == nil {
		return Result{}, errors.New("mrcp: there is no result")
	}
	result := Result{Cause: causeOf(wire.Recognizer, m)}
	if len(m.Body) == 0 {
		return result, nil
	}
	best, err := nlsml.Parse(m.Body, int(m.Version))
	if err != nil {
		return result, fmt.Errorf("mrcp: the result is not NLSML: %w", err)
	}
	result.Text, result.Confidence = best.Text, best.Confidence
	result.Instance, result.Grammar, result.DTMF = best.Instance, best.Grammar, best.DTMF
	return result, nil
}

func causeOf(resource string, m *Message) Cause {
	return Cause(wire.CauseName(resource, m.Header.Get(wire.CompletionCause)))
}
