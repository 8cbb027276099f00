package mrcp

// Cause is why a request ended, by its name in RFC 6787 8.4.4 or 9.4.11.
type Cause string

// The causes that are not failures.
const (
	Normal  Cause = "normal"   // the speech was spoken to its end
	BargeIn Cause = "barge-in" // input cut the speech short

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
	DTMF       bool    // Text is keys that were pressed, with spaces between
}
