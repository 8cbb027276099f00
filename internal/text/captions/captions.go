// Package captions gathers a point's cues and sends them to its outputs.
//
//	source's script commands ┐                           ┌▶ CEA-608, script commands
//	speech, plugins, the API ┴▶ text plugins ▶ Captions ─┴▶ the API, a transcript
package captions

import (
	"cmp"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

const (
	// MaxTextSize bounds a cue, in bytes.
	MaxTextSize = 4 << 10
	// maxEarly bounds the cues that wait for the stream to reach them.
	maxEarly = 200

	// A cue with no duration is shown for as long as it takes to read.
	readingTime = 70 * time.Millisecond // a character
	minDuration = 2 * time.Second
	maxDuration = time.Minute
)

// Captions is the end of a point's text stage, and a bridge.Sink of cues. It is
// safe for concurrent use.
type Captions struct {
	// in leads through the text plugins back to here, if filtered.
	in       bridge.Sink
	filtered bool
	script   scriptTrack
	rollUp   rollUp
	feed     *module.CueFeed

	mu         sync.Mutex
	transcript *transcript  // nil unless one is kept
	early      []module.Cue // that wait for their broadcast, in order
}

// Options configures Captions.
type Options struct {
	// Filter puts the text plugins in front of a sink, and Filtered says whether
	// there are any.
	Filter   func(next bridge.Sink) bridge.Sink
	Filtered bool
	// Script says when cues go to mmsh players. By default a stream is added for
	// them at the first.
	Script config.ScriptStream
	// Feed, if not nil, gets the cues.
	Feed *module.CueFeed
	// Transcript, if not empty, is the folder for transcripts, which are named for Point.
	Transcript, Point string
	Logger            *slog.Logger
}

// New returns the captions of a point, which must be closed.
func New(opts Options) *Captions {
	c := &Captions{filtered: opts.Filtered, feed: cmp.Or(opts.Feed, &module.CueFeed{})}
	c.script.captions, c.script.wanted, c.script.never = c, opts.Script == config.ScriptAlways, opts.Script == config.ScriptNever
	if opts.Transcript != "" {
		c.transcript = newTranscript(opts.Transcript, opts.Point, opts.Logger)
	}
	c.script.broadcast.began = time.Now() // for cues that no stream ever reaches
	c.in = opts.Filter(c)
	return c
}

// Close finishes the transcript.
func (c *Captions) Close() {
	c.transcribe(0)
	c.mu.Lock()
	t := c.transcript
	c.transcript, c.early = nil, nil
	c.mu.Unlock()
	if t != nil {
		t.close()
	}
}

// Add sends a cue through the text plugins. With no duration it gets one that
// suits its length.
func (c *Captions) Add(at, duration time.Duration, text string) {
	if text = Tidy(text); text != "" {
		c.in.Publish(&bridge.Packet{Time: at, Duration: min(duration, maxDuration), Data: []byte(text)})
	}
}

// Now returns the time that the stream has reached, or false if it is off the air.
func (c *Captions) Now() (time.Duration, bool) { return c.script.now() }

// Recent returns the latest cues, oldest first.
func (c *Captions) Recent() []module.Cue { return c.feed.Recent() }

// Publish takes cues that have passed the text plugins.
func (c *Captions) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		if cue, ok := c.record(p.Time, p.Duration, string(p.Data)); ok {
			c.script.insert(cue)
		}
	}
}

// SetFormat does nothing, since cues have one format.
func (*Captions) SetFormat(*bridge.Format) {}

// End does nothing, since cues outlast a stream.
func (*Captions) End() {}

func (c *Captions) record(at, duration time.Duration, text string) (module.Cue, bool) {
	cue := module.Cue{Time: at, Duration: duration, Text: Tidy(text), At: time.Now()}
	if cue.Text == "" {
		return cue, false
	}
	if cue.Duration <= 0 {
		cue.Duration = min(max(time.Duration(utf8.RuneCountInString(cue.Text))*readingTime, minDuration), maxDuration)
	}
	c.rollUp.add(cue)
	c.feed.Add(cue)
	c.mu.Lock()
	if c.transcript != nil {
		c.early = insertInOrder(c.early, cue)
	}
	c.mu.Unlock()
	c.transcribe(maxEarly)
	return cue, true
}

// transcribe writes the cues whose broadcast is known, and leaves at most keep waiting.
func (c *Captions) transcribe(keep int) {
	broadcast, reach := c.script.latestBroadcast()
	c.mu.Lock()
	defer c.mu.Unlock()
	for ; len(c.early) > keep || len(c.early) > 0 && c.early[0].Time < reach; c.early = c.early[1:] {
		c.transcript.add(c.early[0], broadcast)
	}
}

// insertInOrder adds a cue to a list, after all that are no later.
func insertInOrder(cues []module.Cue, cue module.Cue) []module.Cue {
	at := len(cues)
	for at > 0 && cues[at-1].Time > cue.Time {
		at--
	}
	return slices.Insert(cues, at, cue)
}

// Tidy makes text one line of at most MaxTextSize bytes, with single spaces and no
// control characters.
func Tidy(text string) string {
	words := strings.FieldsFunc(strings.ToValidUTF8(text, "\uFFFD"), func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	text = strings.Join(words, " ")
	return strings.ToValidUTF8(text[:min(len(text), MaxTextSize)], "")
}
