package recognize

import (
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	rate      = 16000
	frameSize = int(rate * pcm.Frame / time.Second)

	// An utterance starts once speech has lasted for onset. It includes the
	// preRoll of audio before that.
	onset   = 60 * time.Millisecond
	preRoll = 240 * time.Millisecond
	// maxUtterance is where an utterance is cut if it has no pause. A cut inside
	// a phrase loses the words around it, so this is as long as a cue may last.
	maxUtterance = 7500 * time.Millisecond
	// Once an utterance is dipsFrom long, it is also cut at any frame that is
	// dip dB below its mean level.
	dipsFrom = 7 * time.Second
	dip      = 12
)

// pauseThatEnds returns how long a pause must be to end an utterance of the
// given length. Longer utterances need shorter pauses, so that fluent speech is
// still cut between words.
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

// frame is pcm.Frame of audio, with its voice activity and its level in dB.
type frame struct {
	samples []int16
	speech  bool
	level   float64
}

// segmenter splits audio into utterances by voice activity. Utterances never
// overlap, and no audio that may be speech is left out.
type segmenter struct {
	// begin is called with each utterance as soon as it starts.
	begin func(*utterance)

	voice   pcm.Voice
	partial []int16
	now     time.Duration // the PTS of partial
	before  []frame       // the latest frames outside any utterance
	current *utterance
	run     int     // consecutive frames of speech if current is nil, else of pause
	length  int     // frames in current
	levels  float64 // the sum of their levels
}

// write takes samples that directly follow the previous ones.
func (c *segmenter) write(samples []int16) {
	for c.partial = append(c.partial, samples...); len(c.partial) >= frameSize; c.partial = c.partial[frameSize:] {
		f := frame{samples: c.partial[:frameSize:frameSize]}
		f.speech, f.level = c.voice.Hear(f.samples)
		c.now += pcm.Frame
		if c.current == nil {
			c.await(f)
		} else {
			c.extend(f)
		}
	}
}

func (c *segmenter) await(f frame) {
	c.before = append(c.before[max(len(c.before)+1-framesIn(preRoll+onset), 0):], f)
	c.run++
	if !f.speech {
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

func (c *segmenter) add(f frame) {
	c.current.add(f)
	c.length++
	c.levels += f.level
}

func (c *segmenter) extend(f frame) {
	c.run++
	if f.speech {
		c.run = 0
	}
	c.add(f)
	length := lengthOf(c.length)
	if lengthOf(c.run) >= pauseThatEnds(length) || length >= maxUtterance || length >= dipsFrom && f.level < c.levels/float64(c.length)-dip {
		c.cut()
	}
}

// cut ends the current utterance, if there is one.
func (c *segmenter) cut() {
	if c.current != nil {
		c.current.end()
		c.current, c.run = nil, 0
	}
}

// jump marks a discontinuity: the next samples have the PTS to.
func (c *segmenter) jump(to time.Duration) {
	c.cut()
	c.partial, c.before, c.run, c.now = nil, nil, 0, to
}
