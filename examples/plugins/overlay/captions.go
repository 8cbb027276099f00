package main

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	linesPerPage = 2
	// maxWaiting bounds the cues that are not yet shown. It holds a minute of
	// speech, for a point whose cues come early.
	maxWaiting = 64
	// maxLate is how long a cue may wait for its turn before it is skipped.
	maxLate = 30 * time.Second
	// maxJitter is how far the frames' time may go back on one timeline.
	maxJitter = time.Second

	// A page is shown for at least minPage, and for letterTime a letter, even if
	// the next cue is due. If its cue has no duration, it stays for twice that.
	minPage    = time.Second
	letterTime = 40 * time.Millisecond
)

type cue struct {
	time, duration time.Duration
	text           string
}

// captions decides which lines are on the screen. A live cue comes after the
// words that it is about, so its duration counts from when it is first shown.
type captions struct {
	wrap    func(text string) []string
	now     time.Duration
	waiting []cue // by time
	skipped int

	current  cue
	letters  int      // in all its lines
	lines    []string // what is left of it, beginning with the page on the screen
	pageFrom time.Duration
}

func (c *captions) add(next cue) {
	next.time = max(next.time, c.now)
	at := len(c.waiting)
	for at > 0 && c.waiting[at-1].time > next.time {
		at--
	}
	c.waiting = slices.Insert(c.waiting, at, next)
	if len(c.waiting) > maxWaiting {
		c.waiting = slices.Delete(c.waiting, 0, 1)
		c.skipped++
	}
}

// rewrap sets how text is broken into lines, from the page on the screen on.
func (c *captions) rewrap(wrap func(text string) []string) {
	c.wrap, c.lines = wrap, wrap(strings.Join(c.lines, " "))
}

// linesAt returns the page for the frame at a time.
func (c *captions) linesAt(now time.Duration) []string {
	if now < c.now-maxJitter { // a new timeline
		c.waiting, c.lines = nil, nil
	}
	c.now = now
	if len(c.lines) > 0 && now-c.pageFrom >= c.pageTime() {
		c.lines, c.pageFrom = c.lines[len(c.page()):], now
	}
	for len(c.lines) == 0 && c.isNextDue() {
		c.current = c.waiting[0]
		c.waiting = slices.Delete(c.waiting, 0, 1)
		if now-c.current.time > maxLate && c.isNextDue() {
			c.skipped++
			continue
		}
		c.lines, c.pageFrom = c.wrap(c.current.text), now
		c.letters = countLetters(c.lines)
	}
	return c.page()
}

func (c *captions) page() []string  { return c.lines[:min(len(c.lines), linesPerPage)] }
func (c *captions) isNextDue() bool { return len(c.waiting) > 0 && c.waiting[0].time <= c.now }

// pageTime returns how long the page stays. That is its share of the cue's
// duration, or just long enough to read it once the next cue is due.
func (c *captions) pageTime() time.Duration {
	letters := time.Duration(countLetters(c.page()))
	reading := max(minPage, letters*letterTime)
	share := c.current.duration * letters / time.Duration(c.letters)
	switch {
	case c.current.duration == 0:
		share = 2 * reading
	case int(letters) < c.letters:
		share = max(share, reading)
	}
	if c.isNextDue() {
		return min(share, reading)
	}
	return share
}

func countLetters(lines []string) (n int) {
	for _, line := range lines {
		n += utf8.RuneCountInString(line)
	}
	return n
}
