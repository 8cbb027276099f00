package wmsp

import (
	"fmt"
	"iter"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
)

// sample is one payload of a fast start.
type sample struct {
	kind bridge.Kind
	time uint32 // the presentation time, as on the wire
	size int
}

// profileRates are the speeds that a profile is given for, in tenths.
var profileRates = [...]int64{10, 12, 15, 20, 30}

// startupProfile returns the value of X-StartupProfile (2.2.1.12), which tells a
// player the least that it needs to buffer. It iterates over samples twice.
func startupProfile(samples iter.Seq[sample]) (string, bool) {
	var first uint32
	var earliest, latest, total int64 // the times count from first, as they may wrap
	for s := range samples {
		if total == 0 {
			first = s.time
		}
		at := int64(int32(s.time - first))
		earliest, latest, total = min(earliest, at), max(latest, at), total+int64(s.size)
	}
	if latest == earliest {
		return "", false
	}
	start, byteRate := first+uint32(earliest), max(total*1000/(latest-earliest), 1)

	var shortfall, shortAt, byteRates [len(profileRates)]int64
	var lag audioLag
	var needed int64
	for s := range samples {
		at := int64(s.time - start)
		needed += int64(s.size)
		for i, rate := range profileRates {
			if short := needed - byteRate*rate*at/10_000; short > shortfall[i] {
				shortfall[i], shortAt[i] = short, at
			}
		}
		lag.add(s.kind, at)
	}
	for i := range profileRates {
		shortfall[i], byteRates[i] = max(shortfall[i], 1), byteRate
	}
	worst, worstAt := lag.worst()
	return fmt.Sprintf("Rate=%s;MaxBytes=%s;Time=%s;StartTime=%d;LastTime=%d;MaxDiffTime=%d;MaxDiffSndTime=%d;ByteRate=%s;",
		joined(profileRates[:]), joined(shortfall[:]), joined(shortAt[:]), start, latest-earliest, worstAt, worst, joined(byteRates[:])), true
}

func joined(numbers []int64) string {
	parts := make([]string, len(numbers))
	for i, n := range numbers {
		parts[i] = strconv.FormatInt(n, 10)
	}
	return strings.Join(parts, ",")
}

// audioLag compares the time of each audio payload with that of the latest video
// payload (2.2.1.12.7).
type audioLag struct {
	hasVideo, compared bool
	video              int64
	most, mostAt       int64
	least, leastAt     int64
}

func (l *audioLag) add(kind bridge.Kind, at int64) {
	if kind == bridge.Video {
		l.hasVideo, l.video = true, at
	}
	if kind != bridge.Audio || !l.hasVideo {
		return
	}
	lag := l.video - at
	if !l.compared || lag > l.most {
		l.most, l.mostAt = lag, at
	}
	if !l.compared || lag < l.least {
		l.least, l.leastAt = lag, at
	}
	l.compared = true
}

// worst returns the audio's greatest lag. If the video is always behind, it
// returns the video's greatest lag as a negative number.
func (l *audioLag) worst() (lag, at int64) {
	if l.most < 0 {
		return l.least, l.leastAt
	}
	return l.most, l.mostAt
}
