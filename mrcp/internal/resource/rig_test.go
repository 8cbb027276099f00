package resource

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp/internal/ssml"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

const rate = 8000

// rig is a session for one resource, on a false clock. Its engines run between frames.
type rig struct {
	t        *testing.T
	resource Resource
	lastID   uint32
	sent     []*wire.Message
	jobs     []func()

	played []int16 // the first sample of each frame
	spoken []string

	transcripts []string // the engine's next answers; then "hello"
	heard       [][]int16
}

func run(t *testing.T, name string, version int, test func(r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t}
		env := Env{
			Version: version, Rate: rate, Log: slog.New(slog.DiscardHandler), BargeIn: func() {}, Go: r.later,
			Send: func(m *wire.Message) { r.sent = append(r.sent, m) },
			Play: func(frame []int16) { r.played = append(r.played, frame[0]) },
		}
		english := func(tag string) error { return map[bool]error{false: errors.New("not English")}[tag == "en"] }
		if r.resource = NewRecognizer(env, RecognitionEngine{Recognize: r.hear, CheckLanguage: english}); name == wire.Synthesizer {
			r.resource = NewSynthesizer(env, SynthesisEngine{Speak: r.speak, CheckLanguage: english})
		}
		test(r)
	})
}

func (r *rig) later(work func(context.Context) func()) func() {
	ctx, cancel := context.WithCancel(r.t.Context())
	r.jobs = append(r.jobs, func() {
		if ctx.Err() == nil {
			work(ctx)()
		}
	})
	return cancel
}

// speak gives a second of sound whose samples are the first letter of the text.
func (r *rig) speak(_ context.Context, text string, style ssml.Style) ([]int16, int, error) {
	r.spoken = append(r.spoken, fmt.Sprint(text, style.Voice, style.Speed))
	if text == "fail" {
		return nil, 0, errors.New("broken")
	}
	return slices.Repeat([]int16{int16(text[0])}, rate), rate, nil
}

func (r *rig) hear(_ context.Context, samples []int16, _ int, _ string) (string, float64, error) {
	r.heard = append(r.heard, samples)
	text := "hello"
	if len(r.transcripts) > 0 {
		text, r.transcripts = r.transcripts[0], r.transcripts[1:]
	}
	if text == "fail" {
		return "", 0, errors.New("broken")
	}
	return text, 0.5, nil
}

// pass lets frames go by, in each of which sound of a level arrives unless that is negative.
func (r *rig) pass(d time.Duration, level int16) {
	for range d / pcm.Frame {
		time.Sleep(pcm.Frame)
		for len(r.jobs) > 0 {
			job := r.jobs[0]
			r.jobs = r.jobs[1:]
			job()
		}
		if level >= 0 {
			r.resource.(*Recognizer).Audio(slices.Repeat([]int16{level, -level}, rate/100))
		}
		r.resource.Tick()
	}
}

func (r *rig) wait(d time.Duration) { r.pass(d, -1) }

// ask sends "METHOD|Name: value|...", and a body if there is one.
func (r *rig) ask(head string, body ...string) {
	r.t.Helper()
	r.lastID++
	method, fields, _ := strings.Cut(head, "|")
	if fields != "" {
		fields += "|"
	}
	m, err := wire.ParseV1(fmt.Appendf(nil, "%s %d MRCP/1.0\n%s\n%s", method, r.lastID, strings.ReplaceAll(fields, "|", "\n"), strings.Join(body, "")))
	if err != nil {
		r.t.Fatal(err)
	}
	r.resource.Handle(m)
}

// expect takes all that was sent. Each want has the pieces, between bars, of one message.
func (r *rig) expect(wants ...string) {
	r.t.Helper()
	var got []string
	for _, m := range r.sent {
		got = append(got, string(m.MarshalV1()))
	}
	r.sent = nil
	if !slices.EqualFunc(got, wants, func(message, want string) bool {
		return !slices.ContainsFunc(strings.Split(want, "|"), func(piece string) bool { return !strings.Contains(message, piece) })
	}) {
		r.t.Fatalf("got %q, want %q", got, wants)
	}
}

func (r *rig) same(got, want string) {
	r.t.Helper()
	if got != want {
		r.t.Fatalf("got %s, want %s", got, want)
	}
}

// sound tells how many frames of which sentences were played. Silence is "_".
func (r *rig) sound() string {
	var runs []string
	for rest := r.played; len(rest) > 0; {
		n := slices.IndexFunc(append(slices.Clone(rest), -1), func(s int16) bool { return s != rest[0] })
		runs = append(runs, fmt.Sprint(strings.ReplaceAll(string(rune(rest[0])), "\x00", "_"), n))
		rest = rest[n:]
	}
	return strings.Join(runs, " ")
}
