package rtsp

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// thinning is how much of a stream a player gets (MS-RTSP 2.2.7.10).
type thinning uint8

const (
	everyFrame thinning = iota
	keyframesOnly
	noFrames
)

// noStream stands for no stream in a switch. On the wire it is 4294967295.
const noStream = 0

// streamSwitch is the body of a SelectStream request.
type streamSwitch struct {
	from, to int
	level    thinning
}

// parseSwitch reads "SSEntry: from to level", and ignores the URLs that repeat it.
// The specification's own examples leave out the first word (4.4.4.2).
func parseSwitch(body string) (streamSwitch, error) {
	fields := strings.Fields(strings.TrimPrefix(strings.TrimSpace(body), "SSEntry:"))
	var numbers [3]int
	for i := range numbers {
		if i == len(fields) {
			return streamSwitch{}, fmt.Errorf("the stream switch %.40q has fewer than three numbers", body)
		}
		n, err := strconv.ParseUint(fields[i], 10, 32)
		switch {
		case err == nil && i < 2 && n == math.MaxUint32:
			numbers[i] = noStream
		case err != nil || i < 2 && (n == 0 || n > rtxStream) || i == 2 && n > uint64(noFrames):
			return streamSwitch{}, fmt.Errorf("the stream switch %.40q has no valid streams and thinning level", body)
		default:
			numbers[i] = int(n)
		}
	}
	return streamSwitch{from: numbers[0], to: numbers[1], level: thinning(numbers[2])}, nil
}

// selection holds the streams that a player gets, by number.
type selection map[int]*selected

type selected struct {
	level    thinning
	begun    bool // it has had a keyframe
	replaces int  // the stream that plays until that keyframe
}

// apply makes a stream switch (3.2.5.6.3 and 3.2.5.6.4).
func (s selection) apply(change streamSwitch) {
	if change.to == noStream || change.level == noFrames {
		s.remove(change.from)
		s.remove(change.to)
		return
	}
	next := &selected{level: change.level}
	if now := s[change.to]; now != nil {
		// After thinning, the stream can't be decoded until the next keyframe.
		next.begun, next.replaces = now.begun && now.level <= change.level, now.replaces
	}
	if old := s[change.from]; old != nil && change.from != change.to {
		next.replaces = change.from
		if !old.begun || next.begun {
			next.replaces = old.replaces
			delete(s, change.from)
		}
	}
	if next.replaces == change.to {
		next.replaces = noStream
	}
	s[change.to] = next
}

func (s selection) remove(stream int) {
	if old := s[stream]; old != nil {
		delete(s, old.replaces)
		delete(s, stream)
	}
}

// rewind makes each stream wait for a keyframe.
func (s selection) rewind() {
	for _, stream := range s {
		stream.begun = false
	}
}

// takes reports whether a payload is sent (3.2.4.3). First says that the payload begins
// its frame.
func (s selection) takes(stream int, key, first bool) bool {
	own := s[stream]
	if own == nil {
		return false
	}
	if !own.begun && key && first {
		delete(s, own.replaces)
		own.begun, own.replaces = true, noStream
	}
	return own.begun && (key || own.level == everyFrame)
}
