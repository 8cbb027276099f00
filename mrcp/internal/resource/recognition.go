package resource

import (
	"context"
	"crypto/rand"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/grammar"
	"github.com/wmbridge/wmbridge/mrcp/internal/nlsml"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

const (
	maxKeys       = 1000
	maxTranscript = 64 << 10
)

// recognition is a RECOGNIZE request and its progress.
type recognition struct {
	id                     uint32
	values                 values
	grammars               []named
	language               string
	takesSpeech, takesKeys bool

	begun    bool
	noInput  time.Time // zero until the timers start
	input    string    // "speech" or "dtmf", once it has begun
	decoding bool
	cancel   func()
	// partialAt is the length of the speech, in frames, when it last matched the
	// start of a longer phrase. If no more speech follows, partial is the
	// outcome.
	partialAt int
	partial   outcome

	keys             []string
	keysEnd, keysMax time.Time
}

func (c *recognition) startTimers() {
	if c.noInput.IsZero() {
		c.noInput = time.Now().Add(c.values.duration("No-Input-Timeout"))
	}
}

func passed(deadline time.Time) bool { return !deadline.IsZero() && !time.Now().Before(deadline) }

// Audio receives samples. Audio that follows a result is kept for the next
// request. Otherwise an idle recognizer keeps only a lead-in.
func (r *Recognizer) Audio(samples []int16) {
	r.endpointer.write(samples)
	if r.active() == nil && r.last == nil {
		r.endpointer.trim(leadIn)
	}
	r.Tick()
}

// Bye reports an RTCP BYE, so that the recognizer does not wait for more audio.
func (r *Recognizer) Bye() { r.endpointer.byeAt = time.Now() }

// Tick advances the active request as far as the audio and the timers allow.
func (r *Recognizer) Tick() {
	for c := r.active(); c != nil; c = r.active() {
		r.advance(c)
		if c == r.active() {
			return
		}
	}
}

func (r *Recognizer) advance(c *recognition) {
	if !c.begun {
		c.begun = true
		if c.values.flag("New-Audio-Channel") {
			r.endpointer = endpointer{rate: r.env.Rate}
		}
		if c.values.flag("Start-Input-Timers") {
			c.startTimers()
		}
	}
	if c.takesSpeech && c.input != "dtmf" {
		r.listen(c)
	} else {
		r.endpointer.trim(leadIn)
	}
	switch {
	case c.input == "" && passed(c.noInput):
		r.conclude(outcome{cause: "no-input-timeout"})
	case passed(c.keysEnd) || passed(c.keysMax):
		r.conclude(c.judgeKeys(!passed(c.keysEnd)))
	}
}

func (r *Recognizer) listen(c *recognition) {
	for !c.decoding && c == r.active() {
		pause := c.values.duration("Speech-Complete-Timeout")
		if c.partialAt > 0 {
			pause = c.values.duration("Speech-Incomplete-Timeout")
		}
		switch r.endpointer.next(pause, min(c.values.duration("Recognition-Timeout"), maxUtterance)) {
		case nothing:
			return
		case began:
			r.startInput(c, "speech")
		case tooLong:
			r.endpointer.cut()
			r.decode(c, true)
		case ended:
			if c.partialAt == r.endpointer.spoken() {
				r.conclude(c.partial)
			} else {
				r.decode(c, false)
			}
		}
	}
}

func (r *Recognizer) startInput(c *recognition, kind string) {
	c.input = kind
	r.env.Send(event("START-OF-INPUT", c.id, wire.InProgress, field("Proxy-Sync-Id", syncID()), field("Input-Type", kind)))
	r.env.BargeIn()
}

// syncID returns a random Proxy-Sync-Id of letters only, as RFC 4463 5.4.2
// requires.
func syncID() string {
	return strings.Map(func(r rune) rune {
		if r < 'A' {
			return r - '0' + 'a'
		}
		return r
	}, rand.Text())
}

func (r *Recognizer) decode(c *recognition, timeout bool) {
	samples := r.endpointer.utterance()
	c.decoding = true
	c.cancel = r.env.Go(func(ctx context.Context) func() {
		text, confidence, err := r.transcribe(ctx, c, samples)
		o := failed(err)
		if err == nil {
			text = strings.ToValidUTF8(text[:min(len(text), maxTranscript)], "")
			input := nlsml.Result{Text: strings.Join(strings.Fields(text), " ")}
			if confidence > 0 {
				input.Confidence = min(confidence, 1)
			}
			o = judge(c.grammars, input, timeout)
		}
		return func() {
			// RFC 4463 8.4.13: after a partial match, wait for the longer
			// Speech-Incomplete-Timeout.
			c.decoding = false
			if o.open {
				c.partialAt, c.partial = r.endpointer.spoken(), o
			} else {
				r.conclude(o)
			}
			r.Tick()
		}
	})
}

func (r *Recognizer) transcribe(ctx context.Context, c *recognition, samples []int16) (text string, confidence float64, err error) {
	if r.engine.RecognizeGuided != nil {
		var grammars []*grammar.Grammar
		for _, g := range c.grammars {
			grammars = append(grammars, g.Grammar)
		}
		if guide, ok := grammar.NewGuide(grammars...); ok {
			return r.engine.RecognizeGuided(ctx, samples, r.env.Rate, c.language, guide)
		}
	}
	return r.engine.Recognize(ctx, samples, r.env.Rate, c.language)
}

// Key receives a DTMF key (RFC 4463 8.4.14 to 8.4.16). It overrides any speech
// that has begun, which may be only the key's tone.
func (r *Recognizer) Key(key byte) {
	c := r.active()
	if c == nil || !c.takesKeys {
		return
	}
	if c.input == "" {
		r.startInput(c, "dtmf")
	}
	if c.keysMax.IsZero() {
		c.cancel()
		c.input, c.keysMax = "dtmf", time.Now().Add(c.values.duration("Recognition-Timeout"))
	}
	var wait time.Duration
	if terminator := c.values["DTMF-Term-Char"]; string(key) != terminator {
		c.keys = append(c.keys, string(key))
		switch _, fit, _ := match(c.grammars, strings.Join(c.keys, " "), true); {
		case fit.More && len(c.keys) < maxKeys:
			wait = c.values.duration("DTMF-Interdigit-Timeout")
		case fit.Full && terminator != "":
			wait = c.values.duration("DTMF-Term-Timeout")
		}
	}
	c.keysEnd = time.Now().Add(wait)
	r.Tick()
}

func (c *recognition) judgeKeys(timeout bool) outcome {
	return judge(c.grammars, nlsml.Result{Text: strings.Join(c.keys, " "), Confidence: 1, DTMF: true}, timeout)
}

// conclude ends the active request. Unless it matched, the queued requests are
// cancelled too (RFC 6787 9.4.27).
func (r *Recognizer) conclude(o outcome) {
	if o.err != nil {
		r.env.Log.Warn("speech recognition failed", "error", o.err, "tag", r.params.session["Logging-Tag"])
	}
	o.threshold, _ = strconv.ParseFloat(r.active().values[confidenceThreshold], 64)
	r.last = &o
	for r.finish(o); o.final().result.Text == "" && r.active() != nil; {
		r.finish(outcome{cause: "cancelled"})
	}
}

func (r *Recognizer) finish(o outcome) {
	c := r.active()
	c.cancel()
	r.queue = slices.Delete(r.queue, 0, 1)
	r.endpointer.finish()
	m := event("RECOGNITION-COMPLETE", c.id, wire.Complete)
	if c.values.flag("Save-Waveform") { // RFC 4463 8.4.20: empty if there is none.
		m.Header.Set("Waveform-URI", "")
	}
	r.env.Send(o.describe(m, r.env.Version))
}
