//go:build slow

package e2e

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// A fault may cost what was on its way when it began, in a plugin that hangs and in
	// captions.delay, and at its end what comes before the next keyframe.
	inFlight, toKeyframe = captionDelay + 1500*time.Millisecond, 1500 * time.Millisecond
	// A process that has not run for machineStall is taken to have been starved.
	machineStall = 700 * time.Millisecond
	// A plugin may run for pluginLimit, and a stage that is pluginLag behind drops packets.
	pluginLimit, pluginLag = time.Second, 2 * time.Second
)

// harm is what a fault may do. Each ledger lists those that excuse its losses.
type harm string

const (
	starved     harm = "starved"      // the machine, and not the test, has stalled everything
	liveSwitch  harm = "live switch"  // live's fallback stays until the encoder's next keyframe
	liveHole    harm = "live hole"    // its encoder is away, and comes back with a keyframe
	liveHang    harm = "live hang"    // a plugin has held its stage up for pluginLag
	livePicture harm = "live picture" // an engine is away
	liveSound   harm = "live sound"
	liveFormat  harm = "live format" // RTSP players must reconnect
	codedHole   harm = "coded hole"  // its encoder is away
	codedBurst  harm = "coded burst" // it sends seconds at once, which overflows a UDP socket
	pullRestart harm = "pull restart"
	newRecorder harm = "new recorder"
	diskFull    harm = "disk full"
)

type period struct{ from, to time.Time }

// logbook holds when each fault was in force.
type logbook struct {
	began time.Time

	mu    sync.Mutex
	harms map[harm][]period
	lines []string
}

func newLogbook() *logbook { return &logbook{began: time.Now(), harms: make(map[harm][]period)} }

func (b *logbook) stamp(at time.Time) string {
	return fmt.Sprintf("%s (%.1f s)", at.Format("15:04:05.000"), at.Sub(b.began).Seconds())
}

func (b *logbook) note(name string, began time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lines = append(b.lines, fmt.Sprintf("%s for %.1f s: %s", b.stamp(began), time.Since(began).Seconds(), name))
}

func (b *logbook) history() string { return strings.Join(slices.Sorted(slices.Values(b.lines)), "\n") }

// allow excuses harms from a time until now. It is made to be deferred.
func (b *logbook) allow(from time.Time, harms ...harm) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, h := range harms {
		b.harms[h] = append(b.harms[h], period{from, time.Now()})
	}
}

var pluginOverdue = regexp.MustCompile(`time=(\S+) .*msg="a plugin failed" point=live .*ran past its time limit`)

// allowLongHangs excuses the hangs that have lasted for pluginLag, by the server's log.
// Only a busy machine has any, since a plugin's limit counts the time for which it ran.
func (b *logbook) allowLongHangs(spins []time.Time, log string) {
	for _, line := range pluginOverdue.FindAllStringSubmatch(log, -1) {
		ended, _ := time.Parse(time.RFC3339, line[1]) // a bad one excuses nothing
		// The log's times are cut to milliseconds.
		i, _ := slices.BinarySearchFunc(spins, ended.Add(time.Millisecond-pluginLimit), time.Time.Compare)
		if i > 0 && ended.Sub(spins[i-1]) >= pluginLag {
			b.harms[liveHang] = append(b.harms[liveHang], period{spins[i-1], ended})
		}
	}
}

func (b *logbook) watchMachine(ctx context.Context) {
	for ctx.Err() == nil {
		from := time.Now()
		if time.Sleep(50 * time.Millisecond); time.Since(from) > machineStall {
			b.note("the machine has stalled", from)
			b.allow(from, starved)
		}
	}
}

// excused returns the periods of harms, joined where they touch. Late is how long
// after an event a player may see it.
func (b *logbook) excused(harms []harm, late time.Duration) (joined []period) {
	all := slices.Clone(b.harms[starved])
	for _, h := range harms {
		all = append(all, b.harms[h]...)
	}
	slices.SortFunc(all, func(x, y period) int { return x.from.Compare(y.from) })
	for _, p := range all {
		p = period{p.from.Add(-inFlight), p.to.Add(toKeyframe + late)}
		if last := len(joined) - 1; last < 0 || p.from.After(joined[last].to) {
			joined = append(joined, p)
		} else if p.to.After(joined[last].to) {
			joined[last].to = p.to
		}
	}
	return joined
}
