package plugins

import (
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// Cue shows one of the point's cues to the Picture and PCM plugins that want
// text. They get it ahead of their next picture or sound. Cue never waits for a
// plugin, and is safe for concurrent use.
func (s *Set) Cue(time, duration time.Duration, text string) {
	text = strings.ToValidUTF8(text[:min(len(text), maxCueSize)], "")
	if text == "" {
		return
	}
	cue := &bridge.Packet{Track: cueTrack, Time: time, Duration: duration, Key: true, Data: []byte(text)}
	for _, c := range []*chain{s.chains[Picture], s.chains[PCM]} {
		if c != nil {
			c.cues.add(cue)
		}
	}
}

// cueInbox holds the latest cues that a stage has not yet shown to its plugins.
type cueInbox struct {
	mu   sync.Mutex
	cues []*bridge.Packet
}

func (b *cueInbox) add(cue *bridge.Packet) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.cues) == maxWaitingCues {
		b.cues = slices.Delete(b.cues, 0, 1)
	}
	b.cues = append(b.cues, cue)
}

func (b *cueInbox) take() []*bridge.Packet {
	b.mu.Lock()
	defer b.mu.Unlock()
	cues := b.cues
	b.cues = nil
	return cues
}

// showCues gives the waiting cues to each plugin that wants them.
func (c *chain) showCues() {
	for _, cue := range c.cues.take() {
		for _, s := range c.slots {
			s.showCue(cue)
		}
	}
}

func (s *slot) showCue(cue *bridge.Packet) {
	for s.ready(kindText) {
		err := s.current.cue(&s.chain.scope, cue)
		if err == nil {
			return
		}
		s.fail(err)
	}
}

// cue calls on_packet with a cue that the guest may only look at.
func (in *instance) cue(s *scope, cue *bridge.Packet) error {
	in.begin(callCue, s)
	_, err := in.offer(cue, kindText)
	return err
}

// cueSink is the entrance of the Text stage. Any goroutine may write to it.
type cueSink struct{ set *Set }

func (c cueSink) do(f func(bridge.Sink)) {
	c.set.cueMu.Lock()
	defer c.set.cueMu.Unlock()
	if c.set.cues != nil {
		f(c.set.cues)
	}
}

func (c cueSink) SetFormat(f *bridge.Format) { c.do(func(s bridge.Sink) { s.SetFormat(f) }) }
func (c cueSink) End()                       { c.do(bridge.Sink.End) }

func (c cueSink) Publish(cues ...*bridge.Packet) { c.do(func(s bridge.Sink) { s.Publish(cues...) }) }
