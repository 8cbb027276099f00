package recognize

import (
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	rate      = 16000
	frameSize = int(rate * pcm.Frame / time.Second)

	// An utterance begins after onset of speech, and takes in lead before that.
	onset = 60 * time.Millisecond
	lead  = 240 * time.Millisecond
	// longest is where an utterance is cut if nothing better comes. A cut inside a
	// phrase costs the words around it, so it is put off for as long as a cue may last.
	longest = 7500 * time.Millisecond
	// From dipsFrom on, a frame that is dip dB below the utterance's level will do.
	dipsFrom = 7 * time.Second
	dip      = 12
)

// pauseThatEnds returns the pause that ends an utterance of a length. The longer
// it is, the less it takes, so that fluent speech is still cut between words.
func pauseThatEnds(length time.Duration) time.Duration {
	switch {
	case length < 2500*time.Millisecond:
		return 400 * time.Millisecond
	case length < 4*time.Second:
		return 240 * time.Millisecond
	default:
		return 120 * time.Millisecond
	}
}

func lengthOf(frames int) time.Duration { return time.Duration(frames) * pcm.Frame }
func framesIn(d time.Duration) int      { return int(d / pcm.Frame) }

// frame is a pcm.Frame of sound.
type frame struct {
	samples []int16
	speech  bool
	level   float64
}

// cutter divides sound into utterances. No sound is in two, and none that may be
// speech is left out.
type cutter struct {
	// begin is given each utterance as soon as it has begun.
	begin func(*utterance)

	voice   pcm.Voice
	partial []int16
	now     time.Duration // the time of partial
	before  []frame       // the latest frames that are in no utterance
	current *utterance
	run     int     // frames of speech if there is no current, else of pause
	length  int     // frames in current
	levels  float64 // their sum
}

// hear takes sound that follows on from the last.
func (c *cutter) hear(samples []int16) {
	for c.partial = append(c.partial, samples...); len(c.partial) >= frameSize; c.partial = c.partial[frameSize:] {
		f := frame{samples: c.partial[:frameSize:frameSize]}
		f.speech, f.level = c.voice.Hear(f.samples)
		if c.now += pcm.Frame; c.current == nil {
			c.await(f)
		} else {
			c.extend(f)
		}
	}
}

func (c *cutter) await(f frame) {
	c.before = append(c.before[max(len(c.before)+1-framesIn(lead+onset), 0):], f)
	if c.run++; !f.speech {
		c.run = 0
	}
	if c.run < framesIn(onset) {
		return
	}
	c.current, c.run, c.length, c.levels = newUtterance(c.now-lengthOf(len(c.before))), 0, 0, 0
	for _, f := range c.before {
		c.add(f)
	}
	c.before = nil
	c.begin(c.current)
}

func (c *cutter) add(f frame) {
	c.current.add(f)
	c.length++
	c.levels += f.level
}

func (c *cutter) extend(f frame) {
	if c.run++; f.speech {
		c.run = 0
	}
	c.add(f)
	length := lengthOf(c.length)
	if lengthOf(c.run) >= pauseThatEnds(length) || length >= longest || length >= dipsFrom && f.level < c.levels/float64(c.length)-dip {
		c.cut()
	}
}

// cut ends the utterance, if there is one.
func (c *cutter) cut() {
	if c.current != nil {
		c.current.end()
		c.current, c.run = nil, 0
	}
}

// jump says that the next sound is at a time, and does not follow on.
func (c *cutter) jump(to time.Duration) {
	c.cut()
	c.partial, c.before, c.run, c.now = nil, nil, 0, to
}
