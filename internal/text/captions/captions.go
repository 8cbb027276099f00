// Package captions collects a point's caption cues and sends them to its
// outputs.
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
	// maxPending bounds the cues that are held until the stream reaches their
	// time.
	maxPending = 200

	// A cue with no duration is shown for as long as it takes to read.
	readingTime = 70 * time.Millisecond // per character
	minDuration = 2 * time.Second
	maxDuration = time.Minute
)

// Captions receives a point's cues, as a bridge.Sink at the end of the text
// plugins, and distributes them. It is safe for concurrent use.
type Captions struct {
	// in is the head of the text plugin chain, which ends at this Captions.
	// filtered says whether the chain has any plugins.
	in       bridge.Sink
	filtered bool
	script   scriptTrack
	copy     *scriptCopy // nil unless Transcoded has been called
	onCue    func(module.Cue)
	feed     *module.CueFeed

	mu         sync.Mutex
	rollUps    []*rollUp    // one for each H.264 stream
	transcript *transcript  // nil if transcripts are off
	pending    []module.Cue // cues not yet known to belong to a broadcast, sorted by time
}

// Options configures Captions.
type Options struct {
	// Filter puts the text plugins in front of a sink, and Filtered says whether
	// there are any.
	Filter   func(next bridge.Sink) bridge.Sink
	Filtered bool
	// Script says when cues go to mmsh players as script commands. By default a
	// script stream is added when the first cue arrives.
	Script config.ScriptStream
	// Feed, if not nil, gets the cues.
	Feed *module.CueFeed
	// OnCue, if not nil, is called with each cue, and must not block.
	OnCue func(module.Cue)
	// Transcript, if not empty, is the folder for transcripts, which are named for Point.
	Transcript, Point string
	Logger            *slog.Logger
}

// New returns the captions of a point, which must be closed.
func New(opts Options) *Captions {
	c := &Captions{filtered: opts.Filtered, onCue: opts.OnCue, feed: cmp.Or(opts.Feed, &module.CueFeed{})}
	c.script.captions, c.script.wanted, c.script.never = c, opts.Script == config.ScriptAlways, opts.Script == config.ScriptNever
	if opts.Transcript != "" {
		c.transcript = newTranscript(opts.Transcript, opts.Point, opts.Logger)
	}
	c.script.broadcast.began = time.Now() // dates the transcript if the point never goes on the air
	c.in = opts.Filter(c)
	return c
}

// Close finishes the transcript.
func (c *Captions) Close() {
	c.transcribe(0)
	c.mu.Lock()
	t := c.transcript
	c.transcript, c.pending = nil, nil
	c.mu.Unlock()
	if t != nil {
		t.close()
	}
}

// Add sends a cue through the text plugins. With no duration it gets one that
// suits its length.
func (c *Captions) Add(at, duration time.Duration, text string) {
	text = Tidy(text)
	if text != "" {
		c.in.Publish(&bridge.Packet{Time: at, Duration: min(duration, maxDuration), Data: []byte(text)})
	}
}

// Now returns the stream's current PTS, or false if the point is off the air.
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

// SetFormat does nothing, since the format of cues never changes.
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
	if !c.script.never {
		c.copy.add(Command(cue.Time, cue.Text))
	}
	if c.onCue != nil {
		c.onCue(cue)
	}
	c.feed.Add(cue)
	c.mu.Lock()
	for _, r := range c.rollUps {
		r.add(cue)
	}
	if c.transcript != nil {
		c.pending = insertInOrder(c.pending, cue)
	}
	c.mu.Unlock()
	c.transcribe(maxPending)
	return cue, true
}

// transcribe writes to the transcript the pending cues whose broadcast is known,
// and as many more as it takes to leave at most keep pending.
func (c *Captions) transcribe(keep int) {
	broadcast, reach := c.script.latestBroadcast()
	c.mu.Lock()
	defer c.mu.Unlock()
	for ; len(c.pending) > keep || len(c.pending) > 0 && c.pending[0].Time < reach; c.pending = c.pending[1:] {
		c.transcript.add(c.pending[0], broadcast)
	}
}

// insertInOrder inserts a cue into a list sorted by time, after any cues with
// the same time.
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
